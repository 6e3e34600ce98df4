#pragma once

#include "query/expressions/expression.h"
#include "query/groups/match_groups.h"

namespace mvdb {

/// Keeps the groups that pass a rule's comparisons of aggregates. A comparison that fails counts
/// only for a group that no other one drops.
void KeepHaving(const Rule& rule, Batch& groups, ExpressionEvaluator& expressions,
                const Program& program);

/// The head of a rule for each group.
Rows HeadRows(const Rule& rule, const Batch& groups, ExpressionEvaluator& expressions);

/// The sorted groups, but for those whose count or sum is too small for `having` even in the world
/// that makes it largest.
std::vector<std::uint32_t> GroupsThatMayPass(const Rule& rule, MatchGroups& groups,
                                             ExpressionEvaluator& expressions);

}  // namespace mvdb
