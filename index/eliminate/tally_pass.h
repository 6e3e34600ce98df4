#pragma once

#include <span>

#include "base/aggregates/tally.h"
#include "index/eliminate/tree_plan.h"

namespace mvdb {

/// The weight of each state that some `terms` of a tally make, which are the plan's watched
/// formulas. It is a pass up the tree in which each entry of a message is a distribution.
Distribution TallyOver(const TreePlan& plan, const JunctionTree& tree, const Tally& tally,
                       std::span<const std::size_t> terms);

}  // namespace mvdb
