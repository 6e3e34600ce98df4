#include "query/rewrite/closure.h"

#include "query/rewrite/rule_editing.h"
#include "query/rewrite/strata.h"

namespace mvdb {
namespace {

/// Each column either is passed on by both atoms, or is the start or the end of a path.
bool Composes(const Rule& rule, const Atom& first, const Atom& second) {
  std::vector<Slot> ends;
  std::vector<Slot> starts;
  for (std::size_t column = 0; column < rule.head.size(); ++column) {
    const Expr* key = KeyAt(rule, column);
    const Slot one = first.arguments[column];
    const Slot other = second.arguments[column];
    if (key->op != Op::kSlot || (key->index != one && key->index != other)) return false;
    if (one != other) key->index == one ? starts.push_back(other) : ends.push_back(one);
  }
  const auto is_inner = [&](Slot slot) {
    return slot != kNoSlot && std::ranges::count(rule.keys, slot, &Expr::index) == 0;
  };
  return starts == ends && std::ranges::all_of(starts, is_inner);
}

/// The atom that may take a single step, if the rule is transitivity and no more.
Atom* StepOf(Rule& rule, std::uint32_t relation) {
  Body& body = rule.body;
  if (rule.coins || body.atoms.size() != 2 || !body.conditions.empty() ||
      !body.definitions.empty() || !body.ranges.empty() || !body.negations.empty() ||
      body.atoms[0].relation != relation || body.atoms[1].relation != relation ||
      body.atoms[0].uncertain != body.atoms[1].uncertain)
    return nullptr;
  return Composes(rule, body.atoms[0], body.atoms[1]) ? &body.atoms[1] : nullptr;
}

}  // namespace

void LineariseClosures(Program& program, std::span<const Relation> model) {
  const std::size_t count = program.relations.size();
  for (const Stratum& stratum : program.strata) {
    const auto is_recursive = [&](const Rule& rule) { return stratum.IsReadBy(rule); };
    DefinedRelation& closure = program.relations[stratum.begin - program.first_relation];
    if (closure.schema.kind != RelationKind::kDerived ||
        std::ranges::count_if(closure.rules, is_recursive) != 1 ||
        std::ranges::any_of(closure.rules,
                            [](const Rule& rule) { return rule.source.has_value(); }))
      continue;
    const auto recursive = std::ranges::find_if(closure.rules, is_recursive);
    Atom* step = StepOf(*recursive, stratum.begin);
    if (step == nullptr || step->uncertain != closure.schema.uncertain || closure.rules.size() == 1)
      continue;
    const std::uint32_t number = step->relation =
        program.first_relation + static_cast<std::uint32_t>(program.relations.size());
    Rule transitivity = std::move(*recursive);
    closure.rules.erase(recursive);
    DefinedRelation steps{closure.schema, std::move(closure.rules)};
    steps.schema.name += "#step";
    steps.schema.has_causes = false;
    closure.rules = {CopyRule(number, steps.schema, steps.rules[0].at), std::move(transitivity)};
    program.relations.push_back(std::move(steps));
  }
  if (program.relations.size() > count) Stratify(program, model);
}

}  // namespace mvdb
