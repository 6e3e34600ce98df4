#pragma once

#include <cmath>

#include "tests/support/workspace.h"

namespace mvdb::test {

/// Counts the intervals of some results, and those that hold the truth.
struct Coverage {
  /// Exact answers must be right, bounds must hold, and no possible answer may be absent. An
  /// interval from sampling may miss, but not by more than twice its width.
  void Add(const Result& result, Answers truth) {
    for (const Answer& answer : result.answers) {
      const std::string key = KeyOf(answer.values);
      const double p = truth[key];
      truth.erase(key);
      if (!answer.interval) {
        EXPECT_NEAR(answer.probability, p, 1e-9 * p) << key;
        continue;
      }
      EXPECT_FALSE(result.exact);
      const auto [low, high] = *answer.interval;
      const double miss = std::max(low - (p * (1 + 1e-12)), (p * (1 - 1e-12)) - high);
      if (answer.method == Method::kBounds) {
        EXPECT_LE(miss, 0) << key << " is " << p << ", not in " << low << " to " << high;
        ++bounds;
        continue;
      }
      EXPECT_LE(miss, 2 * (high - low))
          << key << " is " << p << ", not in " << low << " to " << high;
      ++intervals;
      held += miss <= 0 ? 1 : 0;
      width += high - low;
    }
    EXPECT_THAT(truth, testing::IsEmpty());
  }

  /// Whether the intervals hold the truth as often as the 95% that is promised. The allowance is
  /// 2.33 standard errors, which so many independent intervals of just 95% exceed once in 100
  /// times. That is 1.6% for a thousand.
  testing::AssertionResult KeepsThePromise() const {
    if (intervals > 0 && held >= (0.95 * intervals) - (2.33 * std::sqrt(0.95 * 0.05 * intervals)))
      return testing::AssertionSuccess();
    return testing::AssertionFailure()
           << held << " of " << intervals << " intervals hold the truth";
  }

  double mean_width() const { return width / intervals; }

  double bounds = 0;
  /// The rest are about those from sampling.
  double intervals = 0;
  double held = 0;
  double width = 0;
};

}  // namespace mvdb::test
