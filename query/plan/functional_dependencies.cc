#include "query/plan/functional_dependencies.h"

#include <utility>

#include "base/running/work.h"
#include "query/plan/passes.h"

namespace mvdb {

/// A key of a helper stands for one value, as a copy does.
void FunctionalDependencies::AddEquality(Slot slot, const Expr& value) {
  Add(SlotsOf(value), Only(slot));
  const Expr& source =
      value.op == Op::kToKey || value.op == Op::kFromKey ? value.arguments[0] : value;
  if (source.op == Op::kSlot) Add(Only(slot), Only(source.index));
}

void FunctionalDependencies::Add(const Step& step, Catalog catalog, const UniqueTest& is_unique) {
  if (const auto* assign = step.As<AssignStep>())
    return AddEquality(assign->target, *assign->value);
  if (const auto* filter = step.As<FilterStep>()) {
    const Condition& test = *filter->condition;
    if (test.comparator != Comparator::kEqual || test.negated) return;
    if (test.left.op == Op::kSlot) AddEquality(test.left.index, test.right);
    if (test.right.op == Op::kSlot) AddEquality(test.right.index, test.left);
    return;
  }
  const Slot row = RowSlot(step, catalog);
  if (row == kNoSlot) return;
  const ProbeStep& probe = *step.As<ProbeStep>();
  std::vector<ColumnSlot> columns(probe.bound.begin(), probe.bound.end() - 1);
  if (probe.key != kNoSlot) columns.push_back({probe.index_column, probe.key});
  for (const auto* known : {&probe.narrowed, &probe.checked})
    columns.insert(columns.end(), known->begin(), known->end());
  SlotSet slots;
  for (const auto [column, slot] : columns) {
    slots.set(slot);
    if (is_unique(probe.relation, column)) Add(Only(slot), Only(row));
  }
  Add(Only(row), slots);
  if (columns.size() == catalog[probe.relation]->columns.size()) Add(slots, Only(row));
}

SlotSet FunctionalDependencies::Closure(SlotSet slots) const {
  for (SlotSet before = ~slots; std::exchange(before, slots) != slots;) {
    Tick(all_.size());
    for (const auto& [from, to] : all_) {
      if ((from & ~slots).none()) slots |= to;
    }
  }
  return slots;
}

}  // namespace mvdb
