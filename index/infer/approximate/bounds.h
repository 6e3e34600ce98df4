#pragma once

#include "index/circuits/estimate.h"
#include "index/infer/sharing/evidence.h"

namespace mvdb {

/// Two masses between which the true one surely lies.
struct Bounds {
  Mass low{{}, Scaled::One()};
  Mass high{Scaled::One(), {}};

  Bounds operator!() const { return {!high, !low}; }
  /// Whether they are as good as an exact answer. Bounds that cross are a broken invariant.
  bool meet() const;
  /// Their middle, which is exact if they meet.
  Estimate ToEstimate() const;
};

/// Proven bounds on a formula over exact partitions, given `evidence`, from its parts that are
/// cheap to solve. They assume nothing of how the views correlate tuples.
///
/// A conjunction is at most as likely as any of its subsets, such as one whose conjuncts are
/// independent, and it fails at most as often as its conjuncts do in sum. With `is_thorough`, ever
/// more of the conjuncts that fail most often are also solved together, and so are independent
/// blocks. Whatever is left when the steps are spent only widens the bounds.
Bounds BoundsOn(Formula formula, Evidence& evidence, bool is_thorough, StepBudget steps);

}  // namespace mvdb
