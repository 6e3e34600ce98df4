#pragma once

#include "query/groups/group_aggregation.h"

namespace mvdb {

/// The tuples that one group can give in any world, with their lineage. `group` has one row, with
/// the group's keys and dependent values.
Rows DistributionRows(const Rule& rule, const GroupAggregation& aggregation, const Batch& group,
                      ExpressionEvaluator& expressions, const EvalContext& context,
                      Lineage& lineage);

}  // namespace mvdb
