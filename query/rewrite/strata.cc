#include "query/rewrite/strata.h"

#include <utility>

#include "base/graphs/components.h"

namespace mvdb {
namespace {

void Renumber(Program& program, std::span<const std::uint32_t> order) {
  std::vector<std::uint32_t> numbers(program.first_relation + order.size());
  std::iota(numbers.begin(), numbers.end(), 0);
  std::vector<DefinedRelation> sorted;
  for (const std::uint32_t index : order) {
    numbers[program.first_relation + index] =
        program.first_relation + static_cast<std::uint32_t>(sorted.size());
    sorted.push_back(std::move(program.relations[index]));
  }
  program.relations = std::move(sorted);
  const auto renumber = [&](DefinedRelation& relation) {
    for (Rule& rule : relation.rules) {
      ForEachAtom(rule, [&](Atom& atom, bool) { atom.relation = numbers[atom.relation]; });
      if (rule.coins) rule.coins = numbers[*rule.coins];
      if (rule.cluster) rule.cluster->blocks = numbers[rule.cluster->blocks];
    }
    if (relation.blocks) relation.blocks = numbers[*relation.blocks];
  };
  std::ranges::for_each(program.relations, renumber);
  std::ranges::for_each(program.givens, renumber);
  std::ranges::for_each(program.observations, renumber, &Observation::tuples);
  for (SummedAtom& atom : program.summed_atoms) atom.relation = numbers[atom.relation];
  if (program.answer)
    program.answer = numbers[program.first_relation + *program.answer] - program.first_relation;
}

}  // namespace

Lists<std::uint32_t> ReadsOf(const Program& program) {
  const std::uint32_t first = program.first_relation;
  return Lists<std::uint32_t>::Gather(program.relations.size(), [&](auto add) {
    for (std::uint32_t index = 0; index < program.relations.size(); ++index) {
      if (const std::optional<std::uint32_t> blocks = program.relations[index].blocks) {
        add(index, *blocks - first);
        add(*blocks - first, index);
      }
      for (const Rule& rule : program.relations[index].rules) {
        ForEachAtom(rule, [&](const Atom& atom, bool) {
          if (atom.relation >= first) add(index, atom.relation - first);
        });
        if (!rule.coins) continue;
        add(index, *rule.coins - first);
        add(*rule.coins - first, index);
      }
    }
  });
}

void Stratify(Program& program, std::span<const Relation> model) {
  const std::uint32_t first = program.first_relation;
  const Lists<std::uint32_t> components = StrongComponents(ReadsOf(program));
  if (!std::ranges::is_sorted(components.items)) Renumber(program, components.items);
  program.strata.clear();
  for (std::size_t i = 0; i < components.size(); ++i) {
    Stratum& stratum = program.strata.emplace_back(
        Stratum{first + components.BeginOf(i), first + components.ends[i]});
    const std::span members =
        std::span(program.relations).subspan(components.BeginOf(i), components[i].size());
    bool is_deep = false;
    for (const DefinedRelation& member : members) {
      for (const Rule& rule : member.rules) {
        stratum.is_recursive = stratum.is_recursive || stratum.IsReadBy(rule);
        is_deep = is_deep || stratum.is_recursive || rule.is_per_world || rule.cluster;
        ForEachAtom(rule, [&](const Atom& atom, bool) {
          const Relation& read = atom.relation < first
                                     ? model[atom.relation]
                                     : program.relations[atom.relation - first].schema;
          is_deep = is_deep || (atom.uncertain && read.is_deep);
        });
      }
    }
    for (DefinedRelation& member : members)
      member.schema.is_deep = is_deep && (member.schema.uncertain || IsMeasured(member)) &&
                              member.schema.kind != RelationKind::kUncertain;
  }
}

std::vector<bool> NeededHelpers(const Program& program, bool with_answer) {
  std::vector<bool> needed(program.relations.size());
  std::vector<const DefinedRelation*> pending;
  if (program.answer && with_answer) pending.push_back(&program.relations[*program.answer]);
  for (const DefinedRelation& given : program.givens) pending.push_back(&given);
  for (std::size_t index = 0; index < needed.size() && with_answer; ++index) {
    needed[index] = IsAssertion(program.relations[index]);
    if (needed[index]) pending.push_back(&program.relations[index]);
  }
  for (std::size_t i = 0; i < pending.size(); ++i) {
    for (const Rule& rule : pending[i]->rules) {
      ForEachAtom(rule, [&](const Atom& atom, bool) {
        const std::size_t index = atom.relation - program.first_relation;
        if (atom.relation < program.first_relation || needed[index]) return;
        needed[index] = true;
        pending.push_back(&program.relations[index]);
      });
    }
  }
  return needed;
}

}  // namespace mvdb
