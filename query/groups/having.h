#pragma once

#include "query/expressions/expression.h"

namespace mvdb {

/// Keeps the groups that pass a rule's comparisons of aggregates. A comparison that fails counts
/// only for a group that no other one drops.
void KeepHaving(const Rule& rule, Batch& groups, ExpressionEvaluator& expressions,
                const Program& program);

/// The head of a rule for each group.
Rows HeadRows(const Rule& rule, const Batch& groups, ExpressionEvaluator& expressions);

}  // namespace mvdb
