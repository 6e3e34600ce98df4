#include "query/lifted/conjunctive_query.h"

#include <algorithm>
#include <map>

#include "base/containers.h"
#include "base/running/work.h"

namespace mvdb::lifted {
namespace {

using Mapping = std::map<Variable, Variable>;

/// Extends a mapping of the subgoals of `from` before `next`.
bool MapsInto(const Conjunction& from, const Conjunction& to, std::size_t next,
              const Mapping& mapping) {
  if (next == from.subgoals.size())
    return std::ranges::all_of(from.order, [&](const Inequality& own) {
      return std::ranges::any_of(to.order, [&](const Inequality& other) {
        return other.low == mapping.at(own.low) && other.high == mapping.at(own.high) &&
               (other.is_strict || !own.is_strict);
      });
    });
  const Subgoal& own = from.subgoals[next];
  return std::ranges::any_of(to.subgoals, [&](const Subgoal& other) {
    Tick(4);
    if (other.symbol != own.symbol || other.variables.size() != own.variables.size()) return false;
    Tick(64);
    Mapping longer = mapping;
    for (std::size_t i = 0; i < own.variables.size(); ++i) {
      if (longer.emplace(own.variables[i], other.variables[i]).first->second != other.variables[i])
        return false;
    }
    return MapsInto(from, to, next + 1, longer);
  });
}

void ReduceToCore(Conjunction& query) {
  for (std::size_t i = query.subgoals.size(); i-- > 0;) {
    const Subgoal& own = query.subgoals[i];
    if (std::ranges::count(query.subgoals, own.symbol, &Subgoal::symbol) < 2) continue;
    Conjunction rest = query;
    rest.subgoals.erase(rest.subgoals.begin() + static_cast<std::ptrdiff_t>(i));
    const auto is_lost = [&](Variable variable) {
      return std::ranges::none_of(rest.subgoals,
                                  [&](const Subgoal& other) { return other.Has(variable); });
    };
    std::erase_if(rest.order,
                  [&](const Inequality& one) { return is_lost(one.low) || is_lost(one.high); });
    if (Implies(rest, query)) query = std::move(rest);
  }
}

}  // namespace

bool Subgoal::Has(Variable variable) const {
  return std::ranges::count(variables, variable) > 0;
}

bool Conjunction::IsOrdered(Variable variable) const {
  return std::ranges::any_of(
      order, [&](const Inequality& own) { return own.low == variable || own.high == variable; });
}

bool Implies(const Conjunction& a, const Conjunction& b) {
  const auto is_in_a = [&](const Subgoal& own) {
    return std::ranges::count(a.subgoals, own.symbol, &Subgoal::symbol) > 0;
  };
  Tick(a.subgoals.size() * b.subgoals.size());
  return std::ranges::all_of(b.subgoals, is_in_a) &&
         std::ranges::all_of(ComponentsOf(b),
                             [&](const Conjunction& part) { return MapsInto(part, a, 0, {}); });
}

bool Implies(const Union& a, const Union& b) {
  return std::ranges::all_of(a, [&](const Conjunction& own) {
    return std::ranges::any_of(b, [&](const Conjunction& other) { return Implies(own, other); });
  });
}

void Minimise(Union& query) {
  Union kept;
  for (Conjunction& own : query) {
    if (std::ranges::any_of(kept, [&](const Conjunction& other) { return Implies(own, other); }))
      continue;
    std::erase_if(kept, [&](const Conjunction& other) { return Implies(other, own); });
    ReduceToCore(kept.emplace_back(std::move(own)));
  }
  query = std::move(kept);
}

std::vector<Conjunction> ComponentsOf(const Conjunction& query, bool by_order) {
  Tick(64 * query.subgoals.size());
  DisjointSets sets(query.subgoals.size());
  std::map<Variable, std::uint32_t> owners;
  for (std::uint32_t i = 0; i < query.subgoals.size(); ++i) {
    for (const Variable variable : query.subgoals[i].variables)
      sets.Unite(i, owners.emplace(variable, i).first->second);
  }
  for (std::size_t i = 0; by_order && i < query.order.size(); ++i)
    sets.Unite(owners.at(query.order[i].low), owners.at(query.order[i].high));
  std::vector<Conjunction> parts(query.subgoals.size());
  for (std::uint32_t i = 0; i < query.subgoals.size(); ++i)
    parts[sets.Find(i)].subgoals.push_back(query.subgoals[i]);
  for (std::size_t i = 0; by_order && i < query.order.size(); ++i)
    parts[sets.Find(owners.at(query.order[i].low))].order.push_back(query.order[i]);
  std::erase_if(parts, [](const Conjunction& part) { return part.subgoals.empty(); });
  return parts;
}

std::vector<std::uint32_t> SymbolsOf(const Union& query) {
  std::vector<std::uint32_t> symbols;
  for (const Conjunction& own : query) {
    for (const Subgoal& subgoal : own.subgoals) symbols.push_back(subgoal.symbol);
  }
  std::ranges::sort(symbols);
  symbols.erase(std::unique(symbols.begin(), symbols.end()), symbols.end());
  return symbols;
}

}  // namespace mvdb::lifted
