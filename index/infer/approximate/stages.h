#pragma once

#include <functional>

#include "index/circuits/estimate.h"

namespace mvdb {

/// Draws come 64 to a word. The first stage has so many words.
inline constexpr std::size_t kFirstWords = 32;

/// The half-width that is good enough for a probability. One below a tenth asks for a relative
/// error.
inline double AimFor(double probability, double tolerance) {
  return tolerance * std::min(1.0, 10 * probability);
}

/// What one stage of draws has found.
struct Stage {
  Estimate estimate;
  /// False if it ran out of time, or if no other stage should follow.
  bool may_go_on = true;
};

/// Draws until an interval is narrow enough, and keeps it valid wherever that stops.
///
/// An interval that is tested after each draw misses too often, since the draws stop when luck has
/// made it narrow. So `draw(words, risk)` makes new draws, whose number is fixed beforehand by the
/// stages before, and gives an interval that misses with a probability of at most `risk`. The risks
/// of all stages add up to 5%, and the second, which is planned to be the last, gets most of it.
///
/// A small probability aims for a relative error, but only for about `relative_steps`.
Estimate DrawInStages(double tolerance, double relative_steps,
                      const std::function<Stage(std::size_t words, double risk)>& draw);

/// Clopper and Pearson's interval, which misses with a probability of at most `risk`.
Estimate Binomial(double hits, double total, double risk);

/// The size that a standard normal variable exceeds with a probability of `risk`.
double NormalQuantile(double risk);

}  // namespace mvdb
