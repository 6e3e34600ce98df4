#include "index/sampling/statistics/chain_statistics.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace mvdb {
namespace {

/// Student's t for 97% and kChains - 1 degrees of freedom. The means of short chains are not quite
/// normal, and this leaves them 95%.
constexpr double kQuantile = 2.715;
/// The square of 1.1, less 1.
constexpr double kMostBetween = 0.21;

double Sum(const ByChain& values) {
  return std::reduce(values.begin(), values.end());
}

/// A probability below 1 with `change`, which is not positive, added to its log odds.
double Shifted(double p, double change) {
  const double yes = p * std::exp(change);
  return yes / (yes + (1 - p));
}

}  // namespace

bool ChainsDisagree(const ByChain& means, const ByChain& variances, double slack) {
  const double mean = Sum(means) / kChains;
  double between = 0;
  for (const double own : means) between += (own - mean) * (own - mean) / (kChains - 1);
  // The last term forgives rounding among chains that stand still.
  return between >
         (slack * kMostBetween * Sum(variances) / kChains) + (1e-18 * std::max(1.0, mean * mean));
}

Estimate Hits::Summarise(MixingDoubt doubt, std::array<double, 2> bounds) const {
  const double total = Sum(totals);
  if (total == 0) return {0.5, {{0, 1}}, Method::kSampling, true};
  const double p = Sum(hits) / total;
  double between = 0;
  for (std::size_t chain = 0; chain < kChains; ++chain)
    between += std::pow((hits[chain] - (p * totals[chain])) * kChains / total, 2) / (kChains - 1);
  const bool disagree = doubt.chains_differ || between > kMostBetween * ((p * (1 - p)) - between);
  double draws = disagree ? std::min<double>(total, kChains) : total;
  if (between > 0) draws = std::min(draws, p * (1 - p) * kChains / between);
  const double pull = kQuantile * kQuantile / draws;
  const double centre = (p + (pull / 2)) / (1 + pull);
  const double radius = std::sqrt(pull * ((p * (1 - p)) + (pull / 4))) / (1 + pull);
  std::array interval{std::clamp(centre - radius, 0.0, p), std::clamp(centre + radius, p, 1.0)};
  for (std::size_t chain = 0; disagree && chain < kChains; ++chain) {
    if (totals[chain] == 0) continue;
    // Each chain is off by its own noise too, as if an eighth of its worlds were independent.
    const double own = hits[chain] / totals[chain];
    const double noise = (2 * std::sqrt(own * (1 - own) * 8 / totals[chain])) + (8 / totals[chain]);
    interval = {std::clamp(own - noise, 0.0, interval[0]),
                std::clamp(own + noise, interval[1], 1.0)};
  }
  const double plain_width = interval[1] - interval[0];
  if (doubt.log_odds > 0)
    interval = {Shifted(interval[0], -doubt.log_odds),
                1 - Shifted(1 - interval[1], -doubt.log_odds)};
  // Where they miss each other, it is the chains that are wrong.
  interval = interval[0] > bounds[1] || interval[1] < bounds[0]
                 ? bounds
                 : std::array{std::max(interval[0], bounds[0]), std::min(interval[1], bounds[1])};
  return {std::clamp(p, interval[0], interval[1]), interval, Method::kSampling,
          disagree || interval[1] - interval[0] > 1.5 * plain_width};
}

}  // namespace mvdb
