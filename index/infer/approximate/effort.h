#pragma once

#include <algorithm>

#include "base/running/budget.h"
#include "index/tuning.h"

namespace mvdb {

/// The time for one piece of work, where all of its kind should end by a `share` of the time limit.
inline double AttemptSeconds(const Budget& budget, double share = tuning::kExactTimeShare) {
  return std::max(tuning::kAttemptTimeShare * budget.SecondsLeft(share),
                  tuning::kSliver * budget.SecondsLeft());
}

/// The half-width that is good enough for a probability: a small one asks for a relative error.
inline double AimFor(double probability, double tolerance) {
  return tolerance * std::min(1.0, tuning::kRelativeTolerances * probability);
}

}  // namespace mvdb
