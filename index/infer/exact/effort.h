#pragma once

#include <algorithm>
#include <cmath>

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
  /// The same where an approximation can follow, so it gambles less and leaves memory to spare. A
  /// query's answers are alike, so the gamble shrinks with each of its `failures` so far.
  static Effort WithFallback(StepBudget steps, unsigned failures = 0) {
    const double gamble = std::max(1.5 * std::pow(0.75, failures), 0.5) * tuning.trial_steps;
    return {steps, kInfinity, tuning.lineage_search_steps / 4, std::min(gamble, steps.left() / 8),
            2};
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
