#include "query/rewrite/inline_groups.h"

#include <algorithm>
#include <utility>

namespace mvdb {
namespace {

/// The one rule of the one helper that `reader` reads, if that has aggregates in each world.
const Rule* GroupsReadBy(const Rule& reader, const Program& program) {
  const Body& body = reader.body;
  if (body.atoms.size() != 1 || !body.atoms[0].uncertain ||
      body.atoms[0].relation < program.first_relation || !body.definitions.empty() ||
      !body.ranges.empty() || !body.negations.empty() || !reader.aggregates.empty())
    return nullptr;
  const std::vector<Rule>& rules =
      program.relations[body.atoms[0].relation - program.first_relation].rules;
  return rules.size() == 1 && rules[0].is_per_world && rules[0].dependents.empty() ? rules.data()
                                                                                   : nullptr;
}

void InlineInto(Rule& reader, const Program& program) {
  const Rule* groups = GroupsReadBy(reader, program);
  if (groups == nullptr) return;
  const std::vector<Slot>& arguments = reader.body.atoms[0].arguments;
  const auto in_group = [&](const Expr& expr) {
    return WithSlots(expr, [&](const Expr& slot) {
      return groups->head[static_cast<std::size_t>(std::ranges::find(arguments, slot.index) -
                                                   arguments.begin())];
    });
  };
  Rule merged = *groups;
  merged.measurement = reader.measurement;
  merged.makes_text = merged.makes_text || reader.makes_text;
  merged.head.clear();
  for (const Expr& term : reader.head) merged.head.push_back(in_group(reader.keys[term.index]));
  for (const Condition& test : reader.body.conditions)
    merged.having.push_back(
        {test.comparator, test.negated, in_group(test.left), in_group(test.right)});
  // Two groups must not give the same answer.
  for (Slot key = 0; key < merged.keys.size(); ++key) {
    if (std::ranges::none_of(merged.head, [&](const Expr& term) {
          return term.op == Op::kSlot && term.index == key;
        }))
      return;
  }
  reader = std::move(merged);
}

}  // namespace

void InlineGroups(Program& program) {
  for (std::size_t index = 0; index < program.relations.size(); ++index) {
    DefinedRelation& relation = program.relations[index];
    if (relation.rules.size() == 1 && (index == program.answer || IsMeasured(relation)))
      InlineInto(relation.rules[0], program);
  }
}

}  // namespace mvdb
