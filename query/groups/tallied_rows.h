#pragma once

#include "query/groups/group_tally.h"

namespace mvdb {

/// The tuples that one group can give in any world, with their lineage. `group` has one row, with
/// the group's keys and settled values.
Rows TalliedRows(const Rule& rule, const GroupTally& tally, const Batch& group,
                 ExpressionEvaluator& expressions, const EvalContext& context, Lineage& lineage);

}  // namespace mvdb
