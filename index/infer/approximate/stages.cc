#include "index/infer/approximate/stages.h"

#include <boost/math/special_functions/beta.hpp>
#include <boost/math/special_functions/erf.hpp>
#include <numbers>

#include "base/running/work.h"

namespace mvdb {

double NormalQuantile(double risk) {
  return std::numbers::sqrt2 * boost::math::erfc_inv(risk);
}

Estimate Binomial(double hits, double total, double risk) {
  using boost::math::ibeta_inv;
  return {total > 0 ? hits / total : 0.5,
          {{hits > 0 ? ibeta_inv(hits, total - hits + 1, risk / 2) : 0,
            hits < total ? ibeta_inv(hits + 1, total - hits, 1 - (risk / 2)) : 1}},
          Method::kSampling};
}

Estimate DrawInStages(double tolerance, double relative_steps,
                      const std::function<Stage(std::size_t words, double risk)>& draw) {
  const auto risk_of = [](int stage) {
    return stage == 1 ? 0.04 : std::ldexp(0.005, -std::max(0, stage - 1));
  };
  // The planned words are a little more than the last stage suggests, so that they mostly suffice.
  constexpr double kSpare = 1.1;
  const std::uint64_t start = WorkDone();
  std::optional<Estimate> best;
  double words = kFirstWords;
  for (int stage = 0;; ++stage) {
    const std::uint64_t before = WorkDone();
    const auto [estimate, may_go_on] = draw(static_cast<std::size_t>(words), risk_of(stage));
    if (!best || estimate.half_width() < best->half_width()) best = estimate;
    const double steps_left = relative_steps - static_cast<double>(WorkDone() - start);
    const double aim = AimFor(best->probability, tolerance);
    if (!may_go_on || best->half_width() <= aim ||
        (best->half_width() <= tolerance && steps_left < relative_steps / 4))
      return *best;

    const double spread =
        estimate.half_width() * NormalQuantile(risk_of(stage + 1)) / NormalQuantile(risk_of(stage));
    const auto words_for = [&](double half_width) {
      return kSpare * words * std::pow(spread / half_width, 2);
    };
    const double affordable = words * steps_left / static_cast<double>(1 + WorkDone() - before);
    words = std::clamp(std::max(words_for(tolerance), std::min(affordable, words_for(aim))), words,
                       1e15);
  }
}

}  // namespace mvdb
