#include "index/sampling/chain_statistics.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <numeric>

namespace mvdb {
namespace {

/// Student's t for 95% and kChains - 1 degrees of freedom.
constexpr double kQuantile = 2.365;

struct Spread {
  double mean = 0;
  /// The variance of the chains' means, and the mean of their variances.
  double between = 0;
  double within = 0;

  /// The last term forgives rounding among chains that stand still.
  bool Disagrees() const {
    return between > (0.21 * within) + (1e-18 * std::max(1.0, mean * mean));
  }
};

Spread SpreadOf(std::span<const double> values) {
  const std::size_t length = values.size() / kChains;
  std::array<double, kChains> means{};
  Spread spread;
  for (std::size_t chain = 0; chain < kChains; ++chain) {
    const std::span<const double> run = values.subspan(chain * length, length);
    const double mean = means[chain] =
        std::reduce(run.begin(), run.end()) / static_cast<double>(length);
    spread.within += std::transform_reduce(run.begin(), run.end(), 0.0, std::plus(),
                                           [&](double v) { return (v - mean) * (v - mean); }) /
                     static_cast<double>(values.size());
    spread.mean += mean / kChains;
  }
  for (const double mean : means)
    spread.between += (mean - spread.mean) * (mean - spread.mean) / (kChains - 1);
  return spread;
}

}  // namespace

bool ChainsDisagree(std::span<const double> values) {
  return SpreadOf(values).Disagrees();
}

Estimate Summarise(std::span<const double> values, bool disagree) {
  const Spread spread = SpreadOf(values);
  disagree = disagree || spread.Disagrees();
  const double p = std::min(spread.mean, 1.0);
  auto draws = static_cast<double>(disagree ? kChains : values.size());
  if (spread.between > 0 && p < 1) draws = std::min(draws, p * (1 - p) * kChains / spread.between);
  const double pull = kQuantile * kQuantile / draws;
  const double centre = (p + (pull / 2)) / (1 + pull);
  const double radius = std::sqrt(pull * ((p * (1 - p)) + (pull / 4))) / (1 + pull);
  return {
      p, {{std::clamp(centre - radius, 0.0, p), std::clamp(centre + radius, p, 1.0)}}, disagree};
}

}  // namespace mvdb
