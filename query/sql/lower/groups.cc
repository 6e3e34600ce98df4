#include <algorithm>
#include <utility>

#include "query/sql/lower/body_writer.h"
#include "query/sql/lower/lowering.h"

namespace mvdb::sql {

void Lowering::LowerGroup(const Agenda::Task& task, const Group& group, Agenda& agenda,
                          Block& block) {
  const Node& node = *task.node;
  const Variables keys(group.keys.begin(), group.keys.end());
  Variables outer = node.reads;
  std::vector<Expr> filters = agenda.TakeFilters(keys, outer);
  // A join with a few rows needs only their groups, if an index finds those.
  Variables indexed;
  for (const std::shared_ptr<const Node>& inner : block.is_narrow() ? group.query : Query()) {
    if (inner->As<Scan>() != nullptr)
      std::ranges::set_intersection(inner->defines, keys, std::inserter(indexed, indexed.end()));
  }
  for (Expr& equality : agenda.Equalities(
           indexed, indexed.empty() ? Variables() : block.OverCandidates().available)) {
    std::ranges::set_difference(VariablesOf(equality), keys, std::inserter(outer, outer.end()));
    filters.push_back(std::move(equality));
  }
  Grouping grouping{group.keys,
                    {},
                    group.measure || group.aggregates.empty()
                        ? std::vector<Expr>()
                        : agenda.TakeFilters(node.defines, outer),
                    group.keys};

  const Variables needed = agenda.Needed();
  Want want{keys};
  for (const Define& aggregate : group.aggregates) {
    const auto reads = [&](const Expr& test) {
      return VariablesOf(test).contains(aggregate.variable);
    };
    const bool is_column = needed.contains(aggregate.variable) || group.measure;
    if (is_column) grouping.columns.push_back(aggregate.variable);
    if (!is_column && std::ranges::none_of(grouping.having, reads)) continue;
    grouping.aggregates.push_back(aggregate);
    want.variables.merge(VariablesOf(aggregate.value));
    want.counts_repeats = want.counts_repeats || aggregate.value.index == kOverBindings;
  }
  const bool has_one_group = keys.empty() && !group.measure;
  if (has_one_group && grouping.aggregates.empty()) return;

  const Context context = Enter(std::move(outer), block, node.at);
  Rule rule = GroupRule(context, Lowered(group.query, std::move(want), context, filters), grouping);
  if (group.measure) {
    rule.measurement = MeasurementOf(*group.measure, node.at);
    rule.is_expected = !group.aggregates.empty();
    for (Expr& mean : std::span(rule.head).last(group.aggregates.size())) mean.type = Type::kFloat;
    if (group.measure->probability) grouping.columns.push_back(*group.measure->probability);
  }
  const std::uint32_t relation =
      program_->AddRelation(group.measure ? "answers" : "groups", node.at);
  program_->AddRule(relation, std::move(rule));
  if (has_one_group && !context.outer.empty())
    AddEmptyGroups(relation, context, group.query, grouping);
  Join(relation, context.outer, 0, grouping.columns, block, node.at).is_total =
      has_one_group && grouping.having.empty();
  if (task.counts_repeats) std::ranges::copy(group.keys, std::back_inserter(block.identity));
}

/// The bindings of an aggregate are the identity of the rows. Where a row's values vary, they are
/// part of that.
Rule Lowering::GroupRule(const Context& context, Block rows, const Grouping& grouping) {
  std::vector<Expr> roots = Head(context, rows, {}, grouping.keys);
  const std::size_t key_count = roots.size();
  for (const Define& aggregate : grouping.aggregates) {
    Expr& argument = roots.emplace_back(aggregate.value).arguments[0];
    if (!rows.has_varying_rows || aggregate.value.index != kOverBindings) continue;
    rows.Define(rows.identity.emplace_back(variables_->AddLike(argument)), argument);
    argument = variables_->Read(rows.identity.back(), context.at);
  }
  const std::size_t slot_count = roots.size();
  for (const Variable variable : rows.identity)
    roots.insert(roots.end(), 2, variables_->Read(variable, context.at));
  BodyWriter writer(*program_, rows, roots, context.at);
  for (Expr& root : roots) root = writer.Place(root);
  Rule rule = writer.Finish();
  for (std::size_t i = 0; i < roots.size(); ++i) {
    if (i < slot_count) {
      (i < key_count ? rule.keys : rule.aggregates).push_back(roots[i]);
    } else if (roots[i].op == Op::kSlot &&
               std::ranges::count(rule.binding_slots, roots[i].index) == 0) {
      rule.binding_slots.push_back(roots[i].index);
    }
  }
  rule.is_per_world = !rule.aggregates.empty() && rule.body.uncertain();

  std::map<Variable, Expr> in_group;
  const auto next_slot = [&] {
    return Expr{Op::kSlot, roots[in_group.size()].type, static_cast<Slot>(in_group.size()),
                context.at};
  };
  for (const Variable variable : context.outer)
    in_group.emplace(variable, Expr{Op::kFromKey,
                                    variables_->TypeOf(variable),
                                    0,
                                    context.at,
                                    {rule.head.emplace_back(next_slot())}});
  for (const Variable key : grouping.keys) in_group.emplace(key, next_slot());
  for (const Define& aggregate : grouping.aggregates)
    in_group.emplace(aggregate.variable, next_slot());
  for (const Variable column : grouping.columns) rule.head.push_back(in_group.at(column));
  for (const Expr& test : grouping.having)
    rule.having.push_back(ConditionOf(
        WithSlots(test, [&](const Expr& slot) { return in_group.at(slot.index); }), *typer_));
  return rule;
}

Measurement Lowering::MeasurementOf(const Measure& measure, std::size_t at) {
  if (!measure.given) return {};
  const Use evidence =
      Absence(*measure.given, {.at = measure.given->empty() ? at : measure.given->front()->at}, {});
  return {Atom{evidence.relation, {}, evidence.uncertain}};
}

/// For the outer values that have no row.
void Lowering::AddEmptyGroups(std::uint32_t relation, const Context& context, const Query& query,
                              const Grouping& grouping) {
  Block empty = context.start;
  empty.negations.push_back(Absence(query, context, empty));
  for (const Define& aggregate : grouping.aggregates)
    empty.Define(
        aggregate.variable,
        typer_->Literal(aggregate.value.op == Op::kCount ? Value(std::int64_t{0}) : Value(),
                        aggregate.value.type, context.at));
  empty.tests = grouping.having;
  program_->AddRule(relation, empty, Head(context, empty, {}, grouping.columns), context.at);
}

}  // namespace mvdb::sql
