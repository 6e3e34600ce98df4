// The principle of Apriori (Agrawal and Srikant, 1994): a key with n rows has no group that counts
// more than n of their values. Under skew, many rows have such keys.

#include <algorithm>

#include "query/plan/passes.h"

namespace mvdb {
namespace {

/// An error would count even in a match whose group is dropped.
bool CannotFail(const Body& body) {
  return body.definitions.empty() && body.ranges.empty() &&
         std::ranges::all_of(body.conditions, &Condition::is_plain) &&
         std::ranges::all_of(body.negations,
                             [](const Body& negation) { return CannotFail(negation); });
}

/// The rule's tests `count(x) > n` and `count(x) >= n` for an `x` that the scan binds.
std::vector<const Condition*> ThresholdsOf(const Rule& rule, const ProbeStep& scan) {
  std::vector<const Condition*> thresholds;
  for (const Condition& having : rule.having) {
    if (having.negated ||
        (having.comparator != Comparator::kGreater &&
         having.comparator != Comparator::kGreaterEqual) ||
        having.left.op != Op::kSlot || having.left.index < rule.keys.size() ||
        having.right.op != Op::kConstant || having.right.type != Type::kInt)
      continue;
    const Slot counted = rule.aggregates[having.left.index - rule.keys.size()].arguments[0].index;
    if (std::ranges::count(scan.bound, counted, &ColumnSlot::slot) > 0)
      thresholds.push_back(&having);
  }
  return thresholds;
}

}  // namespace

bool SkipRareKeys(Plan& plan, const Rule& rule) {
  if (rule.having.empty() || plan.run_key == kNoSlot || !rule.dependents.empty() ||
      rule.is_per_world)
    return false;
  const auto driver = std::ranges::find_if(plan.steps, &Step::is_generator);
  const auto* scan = driver->As<ProbeStep>();
  const auto is_plain_count = [](const Expr& aggregate) {
    return aggregate.op == Op::kCount && aggregate.index != kOverBindings &&
           aggregate.arguments[0].op == Op::kSlot;
  };
  if (scan == nullptr || scan->key != kNoSlot ||
      std::ranges::none_of(scan->bound,
                           [&](ColumnSlot own) {
                             return own.slot == plan.run_key && own.column == scan->index_column;
                           }) ||
      !std::ranges::all_of(rule.aggregates, is_plain_count) || !CannotFail(rule.body) ||
      !std::ranges::all_of(rule.keys, &Expr::is_plain))
    return false;

  const FrequentKeysStep frequent{scan->relation, scan->index_column, plan.run_key,
                                  ThresholdsOf(rule, *scan)};
  if (frequent.thresholds.empty()) return false;
  plan.steps.insert(driver + 1, {.action = frequent, .reads = Only(plan.run_key)});
  return true;
}

}  // namespace mvdb
