#include "query/eval/early_groups.h"

#include <algorithm>
#include <utility>

#include "query/eval/evaluator.h"
#include "query/joins/match_estimate.h"
#include "query/plan/passes.h"
#include "query/rows/packed_rows.h"

namespace mvdb {
namespace {

constexpr double kLeastSaving = 1.5;
constexpr double kLeastMatchesPerRow = 8;

SlotSet ArgumentsOf(const Atom& atom) {
  SlotSet slots;
  for (const Slot slot : atom.arguments) slots |= Only(slot);
  return slots;
}

std::uint64_t MostRows(const Body& body, const EvalContext& context) {
  std::uint64_t most = 0;
  for (const Atom& atom : body.atoms) most = std::max(most, context.catalog[atom.relation]->rows);
  return most;
}

/// No expression that moves may fail, since an error counts only for a match of the whole body.
bool MaySplit(const Rule& rule, const EvalContext& context) {
  const Body& body = rule.body;
  const auto is_simple = [](const Expr& aggregate) {
    return aggregate.index != kOverBindings && aggregate.arguments[0].op == Op::kSlot;
  };
  return context.pager == nullptr && !rule.aggregates.empty() && !rule.is_per_world &&
         !rule.is_expected && rule.dependents.empty() && body.definitions.empty() &&
         body.ranges.empty() && body.negations.empty() && body.atoms.size() < kMaxRuleAtoms &&
         rule.slot_types.size() + rule.aggregates.size() <= kMaxRuleVariables &&
         std::ranges::all_of(rule.aggregates, is_simple) &&
         std::ranges::all_of(
             rule.keys, [](const Expr& key) { return key.op == Op::kSlot; }) &&
         MostRows(body, context) >= tuning.large_relation_rows;
}

/// A rule with the variables of `like`, whose head is the slots `keys` in ascending order.
Rule Projection(const Rule& like, Body body, const SlotSet& keys) {
  Rule rule{.at = like.at,
            .body = std::move(body),
            .slot_types = like.slot_types,
            .slot_names = like.slot_names};
  for (Slot slot = 0; slot < like.slot_types.size(); ++slot) {
    if (!keys[slot]) continue;
    rule.head.push_back({Op::kSlot, like.slot_types[slot], static_cast<Slot>(rule.keys.size())});
    rule.keys.push_back({Op::kSlot, like.slot_types[slot], slot});
  }
  return rule;
}

std::vector<Slot> KeySlots(const Rule& rule) {
  std::vector<Slot> slots(rule.keys.size());
  std::ranges::transform(rule.keys, slots.begin(), &Expr::index);
  return slots;
}

SlotSet KeysOf(const Rule& rule) {
  return ArgumentsOf({0, KeySlots(rule)});
}

}  // namespace

EarlyGroups::EarlyGroups(const Rule& rule, const EvalContext& context, Lineage& lineage)
    : original_(&rule), context_(context), lineage_(&lineage) {
  if (!MaySplit(rule, context) || !Split()) return;
  // Finding the allowed keys reads all of the late atoms, which must be little beside the rest.
  const auto late_rows = static_cast<double>(MostRows(late_, context));
  if (late_rows > static_cast<double>(MostRows(early_, context))) return;
  const double matches = EstimateMatches(rule, context, lineage);
  if (matches < kLeastMatchesPerRow * late_rows) return;
  catalog_.assign(context.catalog.begin(), context.catalog.end());
  for (const Atom& atom : late_.atoms) {
    if ((ArgumentsOf(atom) & early_slots_).any()) early_.atoms.push_back(KeysAllowedBy(atom));
  }
  if (kLeastSaving * EstimateMatches(Projection(rule, early_, early_slots_), context_, lineage) <
      matches)
    Group();
}

bool EarlyGroups::Split() {
  const SlotSet keys = KeysOf(*original_);
  for (const Atom& atom : original_->body.atoms) {
    const bool is_late = (ArgumentsOf(atom) & ~keys).none();
    if (!is_late && atom.uncertain) return false;
    (is_late ? late_ : early_).atoms.push_back(atom);
    if (!is_late) early_slots_ |= ArgumentsOf(atom);
  }
  for (const Condition& condition : original_->body.conditions) {
    const SlotSet reads = SlotsOf(condition.left) | SlotsOf(condition.right);
    const bool is_early = (reads & ~early_slots_).none();
    if (!condition.is_plain() || (!is_early && (reads & ~keys).any())) return false;
    (is_early ? early_ : late_).conditions.push_back(condition);
  }
  const auto is_early = [&](const Expr& aggregate) {
    return early_slots_[aggregate.arguments[0].index];
  };
  return (keys & early_slots_).any() && (keys & ~early_slots_).any() &&
         std::ranges::all_of(original_->aggregates, is_early);
}

Atom EarlyGroups::KeysAllowedBy(const Atom& atom) {
  const Rule rule =
      Projection(*original_, {{{atom.relation, atom.arguments}}}, ArgumentsOf(atom) & early_slots_);
  return {Add(rule), KeySlots(rule)};
}

/// The outer rule keeps its slots, by taking the `max` of each aggregate's one value.
void EarlyGroups::Group() {
  Rule inner = Projection(*original_, early_, KeysOf(*original_) & early_slots_);
  inner.aggregates = original_->aggregates;
  Rule outer = *original_;
  outer.body = late_;
  Atom groups{0, KeySlots(inner)};
  for (Expr& aggregate : outer.aggregates) {
    inner.head.push_back({Op::kSlot, aggregate.type, static_cast<Slot>(inner.head.size())});
    groups.arguments.push_back(static_cast<Slot>(outer.slot_types.size()));
    outer.slot_types.push_back(aggregate.type);
    outer.slot_names.emplace_back();
    aggregate.op = Op::kMax;
    aggregate.arguments = {{Op::kSlot, aggregate.type, groups.arguments.back(), aggregate.at}};
  }
  for (Condition condition : original_->having) {
    const auto moves = [&](Expr& side) {
      if (side.op != Op::kSlot) return side.op == Op::kConstant;
      if (side.index < outer.keys.size()) return false;
      side.index -= static_cast<Slot>(outer.keys.size() - inner.keys.size());
      return true;
    };
    if (moves(condition.left) && moves(condition.right)) inner.having.push_back(condition);
  }
  groups.relation = Add(inner);
  outer.body.atoms.push_back(groups);
  outer_ = std::move(outer);
}

std::uint32_t EarlyGroups::Add(const Rule& rule) {
  DefinedRelation relation{{"the groups of a rule", RelationKind::kDerived}, {rule}};
  for (const Expr& column : rule.head) relation.schema.columns.push_back({"", column.type});
  catalog_.push_back(&relations_.emplace_back(MakeRelation(
      relation.schema, EvaluateRules(relation, context_, *lineage_), context_.threads)));
  context_.catalog = catalog_;
  return static_cast<std::uint32_t>(catalog_.size() - 1);
}

}  // namespace mvdb
