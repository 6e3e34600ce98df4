#include "query/groups/having.h"

#include <numeric>

namespace mvdb {

void KeepHaving(const Rule& rule, Batch& groups, ExpressionEvaluator& expressions,
                const Program& program) {
  if (rule.having.empty()) return;
  std::vector<std::uint32_t> kept;
  for (std::uint32_t group = 0; group < groups.size; ++group) {
    std::vector<Failure> failures;
    const bool is_kept = std::ranges::all_of(rule.having, [&](const Condition& condition) {
      if (expressions.Passes(condition, groups, group)) return true;
      if (!expressions.has_failures()) return false;
      failures = expressions.TakeFailures();
      return true;
    });
    if (!is_kept) continue;
    if (!failures.empty()) throw failures[0].ToError(program);
    kept.push_back(group);
  }
  std::vector<Slot> all(groups.slots.size());
  std::iota(all.begin(), all.end(), 0);
  groups.Keep(kept, all);
}

Rows HeadRows(const Rule& rule, const Batch& groups, ExpressionEvaluator& expressions) {
  Rows rows{Columns(rule.head.size()), groups.size};
  for (std::size_t i = 0; i < rule.head.size(); ++i)
    expressions.EvaluateAll(rule.head[i], groups, rows.columns[i]);
  expressions.ThrowIfFailed();
  return rows;
}

}  // namespace mvdb
