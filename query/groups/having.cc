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

namespace {

/// Missing if it is too large to say.
Datum LargestOf(const Rule& rule, std::size_t aggregate, MatchGroups& groups, std::size_t group) {
  const Expr& own = rule.aggregates[aggregate];
  const std::span<const std::uint32_t> matches = groups.MatchesOf(group);
  if (own.op == Op::kCount) return std::ssize(matches);
  long double sum = 0;
  for (const std::uint32_t match : matches) {
    const Datum value = groups.Detail(aggregate, match);
    if (value != kMissing && value > 0)
      sum += own.type == Type::kFloat ? ToDouble(value) : static_cast<long double>(value);
  }
  if (own.type == Type::kFloat) return FromDouble(static_cast<double>(sum * (1 + 1e-9L)));
  return sum < 1e18L ? static_cast<Datum>(sum) : kMissing;
}

}  // namespace

std::vector<std::uint32_t> GroupsThatMayPass(const Rule& rule, MatchGroups& groups,
                                             ExpressionEvaluator& expressions) {
  std::vector<std::uint32_t> kept(groups.size());
  std::iota(kept.begin(), kept.end(), 0);
  const std::size_t first = rule.keys.size() + rule.dependents.size();
  for (Condition test : rule.having) {
    if (test.comparator == Comparator::kLess || test.comparator == Comparator::kLessEqual)
      test = {Mirrored(test.comparator), test.negated, test.right, test.left};
    if (test.comparator == Comparator::kEqual) test.comparator = Comparator::kGreaterEqual;
    if (test.negated ||
        (test.comparator != Comparator::kGreater && test.comparator != Comparator::kGreaterEqual) ||
        test.left.op != Op::kSlot || test.left.index < first ||
        (SlotsOf(test.right) >> first).any())
      continue;
    const std::size_t aggregate = test.left.index - first;
    if (rule.aggregates[aggregate].op != Op::kCount && rule.aggregates[aggregate].op != Op::kSum)
      continue;
    Batch batch = groups.Keys();
    batch.slots.resize(test.left.index + 1);
    std::vector<Datum>& largest = batch.slots.back();
    largest.resize(batch.size);
    std::erase_if(kept, [&](std::uint32_t group) {
      largest[group] = LargestOf(rule, aggregate, groups, group);
      const bool fails = largest[group] != kMissing && !expressions.Passes(test, batch, group);
      // Failures come again when the group is judged.
      return expressions.TakeFailures().empty() && fails;
    });
  }
  return kept;
}

Rows HeadRows(const Rule& rule, const Batch& groups, ExpressionEvaluator& expressions) {
  Rows rows{Columns(rule.head.size()), groups.size};
  for (std::size_t i = 0; i < rule.head.size(); ++i)
    expressions.EvaluateAll(rule.head[i], groups, rows.columns[i]);
  expressions.ThrowIfFailed();
  return rows;
}

}  // namespace mvdb
