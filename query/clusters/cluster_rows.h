#pragma once

#include <functional>

#include "query/expressions/context.h"

namespace mvdb {

/// Hands `sink` the rows of a `cluster` atom that agree with `wanted`, which are the rows of its
/// rule.
///
/// Blocks are independent and form a forest, so two records share a cluster if they are together in
/// each block on the path between them.
void ExpandClusters(const Rule& rule, const Rows& wanted, const EvalContext& context,
                    Lineage& lineage, const std::function<void(Rows&)>& sink);

}  // namespace mvdb
