#pragma once

#include "index/eliminate/tree_plan.h"
#include "index/infer/intersect/query_diagram.h"

namespace mvdb {

/// Adds a lineage's OBDD to `planner` as a chain, whose states are the nodes that each level can be
/// entered with. A lineage that counts, such as "at least two of these", is a clique as gates and
/// narrow as a chain. Returns when the lineage holds, or nothing if the chain is too wide.
std::optional<ValueTest> AddAsChain(QueryDiagram& diagram, VariableSource& variables,
                                    TreePlanner& planner);

}  // namespace mvdb
