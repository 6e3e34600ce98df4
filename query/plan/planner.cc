#include "query/plan/passes.h"

namespace mvdb {

SlotSet NeededBy(const Rule& rule) {
  SlotSet needed;
  for (const std::vector<Expr>* exprs : {&rule.keys, &rule.dependents, &rule.aggregates}) {
    for (const Expr& expr : *exprs) needed |= SlotsOf(expr);
  }
  for (const Slot slot : rule.binding_slots) needed.set(slot);
  return needed;
}

std::vector<Slot> LineageSlots(std::span<const Step> steps) {
  std::vector<Slot> slots;
  for (const Step& step : steps) {
    const auto* exists = step.As<ExistsStep>();
    if (step.lineage != kNoSlot && (exists == nullptr || exists->event == kNoSlot))
      slots.push_back(step.lineage);
  }
  return slots;
}

Plan PlanJoins(const Rule& rule, const SlotSet& keys, Catalog catalog) {
  const SlotSet needed = NeededBy(rule);
  SlotCounter counter(rule.slot_types.size());
  const JoinOrder order = OrderJoins(rule.body, {}, keys, catalog);
  Plan plan{.steps = WriteSteps(rule.body, order.generators, {}, keys, catalog, counter),
            .cost = order.cost,
            .matches = order.matches};
  ProjectEarly(plan.steps, needed, counter);
  plan.slot_count = counter.count();
  DropDeadSlots(plan.steps, needed, plan.slot_count);
  return plan;
}

Plan PlanMatches(const Rule& rule, Catalog catalog) {
  SlotSet keys;
  for (const Expr& key : rule.keys) keys |= Only(key.op == Op::kSlot ? key.index : kNoSlot);
  Plan plan = PlanJoins(rule, keys, catalog);
  FindRunKey(plan, rule, keys, catalog);
  return plan;
}

Plan PlanRule(const Rule& rule, Catalog catalog) {
  Plan plan = PlanMatches(rule, catalog);
  if (!SkipRareKeys(plan, rule) && !rule.body.is_measured) return plan;
  SlotCounter counter(plan.slot_count);
  if (rule.body.is_measured) DeferColumns(plan.steps, catalog, counter);
  plan.slot_count = counter.count();
  DropDeadSlots(plan.steps, NeededBy(rule), plan.slot_count);
  return plan;
}

Plan PlanContinuation(const Rule& rule, const SlotSet& given, bool may_change, Catalog catalog) {
  SlotSet needed;
  for (const Expr& key : rule.keys) needed |= SlotsOf(key);
  SlotCounter counter(rule.slot_types.size());
  Plan plan{WriteSteps(rule.body, OrderJoins(rule.body, given, {}, catalog).generators, given, {},
                       catalog, counter)};
  if (!may_change)
    ProjectEarly(plan.steps, needed, counter);  // An exists step remembers its outcomes.
  plan.slot_count = counter.count();
  DropDeadSlots(plan.steps, needed, plan.slot_count);
  return plan;
}

}  // namespace mvdb
