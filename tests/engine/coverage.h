#pragma once

#include "tests/support/workspace.h"

namespace mvdb::test {

/// Counts the intervals of some results, and those that hold the truth.
struct Coverage {
  /// Exact answers must be right, and no possible answer may be absent.
  void Add(const Result& result, Answers truth) {
    for (const Answer& answer : result.answers) {
      const double p = truth[KeyOf(answer.values)];
      truth.erase(KeyOf(answer.values));
      if (!answer.interval) {
        EXPECT_NEAR(answer.probability, p, 1e-9);
        continue;
      }
      EXPECT_FALSE(result.exact);
      if (answer.method == Method::kBounds) {
        EXPECT_THAT(*answer.interval, testing::ElementsAre(testing::Le(p), testing::Ge(p)));
        ++bounds;
      }
      ++intervals;
      held += (*answer.interval)[0] - 1e-12 <= p && p <= (*answer.interval)[1] + 1e-12 ? 1 : 0;
      width += (*answer.interval)[1] - (*answer.interval)[0];
    }
    EXPECT_THAT(truth, testing::IsEmpty());
  }

  double intervals = 0;
  double bounds = 0;
  double held = 0;
  double width = 0;
};

}  // namespace mvdb::test
