#pragma once

#include <span>

#include "index/eliminate/tree_plan.h"
#include "index/stored/index_reader.h"

namespace mvdb {

/// Gives `planner` the joint distribution of some levels of one OBDD, which ascend: as one vertex
/// if their tuples exclude each other, as one potential if they are few, and otherwise as a chain
/// whose states are the nodes of the narrowest level between each and the next. False, with nothing
/// added, if the OBDD is too wide for any of these.
bool ReduceLevels(IndexReader& index, std::span<const Address> levels, TreePlanner& planner);

}  // namespace mvdb
