#pragma once

#include <algorithm>

#include "base/numbers/tuple_weight.h"
#include "base/running/work.h"
#include "config/tuning.h"

namespace mvdb {

/// How hard one attempt at a formula may try.
struct Effort {
  /// Only what is cheap: each connected part may take little more than a walk over it.
  static Effort Low(StepBudget steps = {}) {
    return {steps, tuning.cheap_steps, tuning.cheap_steps / 8, 0, 2};
  }
  /// All that the limits allow.
  static Effort Full(StepBudget steps = {}) {
    return {steps, kInfinity, tuning.lineage_search_steps, kInfinity, 1};
  }
  /// The same where an approximation can follow, so it gambles less and leaves memory to spare.
  static Effort WithFallback(StepBudget steps) {
    return {steps, kInfinity, tuning.lineage_search_steps / 4,
            std::min(1.5 * tuning.trial_steps, steps.left() / 8), 2};
  }

  bool is_low() const { return part_steps < kInfinity; }

  /// For the whole formula.
  StepBudget steps;
  /// For one connected part of it, by the estimate.
  double part_steps = 0;
  /// For improving an elimination order.
  double search_steps = 0;
  /// For an OBDD that the estimate does not promise.
  double gamble_steps = 0;
  /// As for TreePlan::Fits.
  double memory_margin = 1;
};

}  // namespace mvdb
