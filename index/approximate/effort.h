#pragma once

#include <algorithm>

#include "base/budget.h"
#include "index/tuning.h"

namespace mvdb {

/// The time for an exact attempt after which there must still be time to approximate.
inline double AttemptSeconds(const Budget& budget) {
  return tuning::kAttemptTimeShare *
         std::max(budget.SecondsLeft(tuning::kExactTimeShare), budget.SecondsLeft() / 16);
}

/// The half-width that is good enough for a probability: a small one asks for a relative error.
inline double AimFor(double probability, double tolerance) {
  return tolerance * std::min(1.0, tuning::kRelativeTolerances * probability);
}

}  // namespace mvdb
