#pragma once

#include <span>

#include "base/aggregates/aggregation.h"
#include "index/eliminate/tree_plan.h"

namespace mvdb {

/// The weight of each state that some `terms` of an aggregation make, which are the plan's watched
/// formulas. It is a pass up the tree in which each entry of a message is a distribution.
/// Nothing once `steps` are spent.
std::optional<Distribution> DistributionOver(const TreePlan& plan, const JunctionTree& tree,
                                             const Aggregation& aggregation,
                                             std::span<const std::size_t> terms, StepBudget steps);

}  // namespace mvdb
