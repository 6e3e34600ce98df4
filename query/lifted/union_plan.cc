// The rules of Dalvi and Suciu (JACM 2012), which solve every union of conjunctive queries that is
// not #P-hard: independent union and join, inclusion and exclusion with equivalent terms cancelled,
// and projection on a separator. Joins by inequalities follow Olteanu and Huang (SIGMOD 2009).

#include "query/lifted/union_plan.h"

#include <algorithm>
#include <bit>
#include <map>
#include <numeric>

#include "base/running/work.h"
#include "config/tuning.h"
#include "query/lifted/order_of_tests.h"

namespace mvdb::lifted {
namespace {

using Kind = PlanNode::Kind;
using Planned = std::optional<std::size_t>;
/// By symbol, the place among its variables of one that is taken out.
using Places = std::map<std::uint32_t, std::size_t>;

/// Groups some unions so that no two groups share a symbol.
std::vector<std::vector<Union>> IndependentGroups(const std::vector<Union>& unions) {
  DisjointSets sets(unions.size());
  std::map<std::uint32_t, std::uint32_t> owners;
  for (std::uint32_t i = 0; i < unions.size(); ++i) {
    for (const std::uint32_t symbol : SymbolsOf(unions[i]))
      sets.Unite(i, owners.emplace(symbol, i).first->second);
  }
  std::vector<std::vector<Union>> groups(unions.size());
  for (std::uint32_t i = 0; i < unions.size(); ++i) groups[sets.Find(i)].push_back(unions[i]);
  std::erase_if(groups, std::mem_fn(&std::vector<Union>::empty));
  return groups;
}

Union Joined(std::span<const Union> unions) {
  Union all;
  for (const Union& own : unions) all.insert(all.end(), own.begin(), own.end());
  return all;
}

/// False unless the variable is in every subgoal, at the places that others have chosen so far.
bool Place(const Conjunction& query, Variable variable, Places& places) {
  return std::ranges::all_of(query.subgoals, [&](const Subgoal& own) {
    const auto place = static_cast<std::size_t>(std::ranges::find(own.variables, variable) -
                                                own.variables.begin());
    return place < own.variables.size() && places.emplace(own.symbol, place).first->second == place;
  });
}

/// Chooses one for each conjunction from `next` on.
bool FindSeparator(const Union& query, std::size_t next, Places& places) {
  if (next == query.size()) return true;
  return std::ranges::any_of(query[next].subgoals[0].variables, [&](Variable variable) {
    Tick(64);
    Places own = places;
    if (query[next].IsOrdered(variable) || !Place(query[next], variable, own) ||
        !FindSeparator(query, next + 1, own))
      return false;
    places = std::move(own);
    return true;
  });
}

class UnionPlanner {
 public:
  explicit UnionPlanner(const ShatteredQuery& query) : fragments_(query.fragments) {
    for (const Fragment& fragment : fragments_) {
      std::vector<std::size_t> columns(fragment.cells.size());
      std::iota(columns.begin(), columns.end(), 0);
      symbols_.emplace_back(symbols_.size(), std::move(columns));
    }
  }

  std::optional<UnionPlan> Write(Union query, std::size_t head_size) {
    for (std::size_t i = 0; i < head_size; ++i) {
      Places places;
      for (const Conjunction& own : query) {
        if (own.IsOrdered(own.head[i]) || !Place(own, own.head[i], places)) return std::nullopt;
      }
      for (Conjunction& own : query) Separate(own, places);
    }
    const Planned root = PlanAny(std::move(query), head_size);
    if (!root) return std::nullopt;
    if (*root + 1 < plan_.size()) Add({Kind::kAny, head_size, {*root}});
    return std::move(plan_);
  }

 private:
  std::size_t Add(PlanNode node) {
    plan_.push_back(std::move(node));
    return plan_.size() - 1;
  }

  /// The column of each subgoal at its place becomes the next key.
  void Separate(Conjunction& query, const Places& places) {
    for (Subgoal& subgoal : query.subgoals) {
      const auto place = static_cast<std::ptrdiff_t>(places.at(subgoal.symbol));
      Symbol symbol = symbols_[subgoal.symbol];
      const auto first = symbol.second.end() - std::ssize(subgoal.variables);
      std::rotate(first, first + place, first + place + 1);
      subgoal.variables.erase(subgoal.variables.begin() + place);
      subgoal.symbol =
          static_cast<std::uint32_t>(std::ranges::find(symbols_, symbol) - symbols_.begin());
      if (subgoal.symbol == symbols_.size()) symbols_.push_back(std::move(symbol));
    }
  }

  /// A node of `kind` over the plan of each part.
  Planned Combine(Kind kind, std::size_t depth, const auto& parts, auto plan) {
    PlanNode node{kind, depth};
    for (const auto& part : parts) {
      const Planned own = plan(part);
      if (!own) return std::nullopt;
      node.inputs.push_back(*own);
    }
    return node.inputs.size() == 1 ? node.inputs[0] : Add(std::move(node));
  }

  /// Equivalent queries share one node. One that leads back to itself has none.
  Planned PlanAny(Union query, std::size_t depth) {
    if (steps_.is_spent()) return std::nullopt;
    Minimise(query);
    const auto key = std::pair(depth, SymbolsOf(query));
    for (const auto& [other, node] : planned_[key]) {
      if (Implies(query, other) && Implies(other, query)) return node;
    }
    const std::size_t place = planned_[key].size();
    planned_[key].emplace_back(query, std::nullopt);
    const Planned node = PlanMinimal(query, depth);
    return planned_[key][place].second = node;
  }

  Planned PlanMinimal(const Union& query, std::size_t depth) {
    std::vector<Union> singles;
    for (const Conjunction& own : query) singles.push_back({own});
    if (const auto groups = IndependentGroups(singles); groups.size() != 1)
      return Combine(Kind::kAny, depth, groups,
                     [&](const auto& own) { return PlanAny(Joined(own), depth); });
    if (std::ranges::any_of(query,
                            [](const Conjunction& own) { return ComponentsOf(own).size() > 1; })) {
      const std::optional<std::vector<Union>> clauses = ClausesOf(query);
      if (!clauses) return std::nullopt;
      return Combine(Kind::kAll, depth, IndependentGroups(*clauses),
                     [&](const auto& own) { return PlanAll(own, depth); });
    }
    if (const Subgoal& first = query[0].subgoals[0]; query.size() == 1 && first.variables.empty())
      return Add({.kind = Kind::kTuples,
                  .depth = depth,
                  .fragment = symbols_[first.symbol].first,
                  .columns = symbols_[first.symbol].second});
    Places places;
    if (!FindSeparator(query, 0, places))
      return query.size() == 1 ? PlanOrdered(query[0], depth) : std::nullopt;
    Union inner = query;
    for (Conjunction& own : inner) Separate(own, places);
    const Planned input = PlanAny(std::move(inner), depth + 1);
    return input ? Planned(Add(
                       {.kind = Kind::kProject, .depth = depth, .inputs = {*input}, .key = depth}))
                 : std::nullopt;
  }

  /// The same query as a conjunction of unions of connected queries, of which none implies another.
  std::optional<std::vector<Union>> ClausesOf(const Union& query) const {
    std::vector<Union> clauses{{}};
    for (const Conjunction& own : query) {
      const std::vector<Conjunction> parts = ComponentsOf(own);
      for (const Union& clause : std::exchange(clauses, {})) {
        for (const Conjunction& part : parts) {
          if (steps_.is_spent()) return std::nullopt;
          Union wider = clause;
          if (!Implies({part}, clause)) {
            std::erase_if(wider, [&](const Conjunction& other) { return Implies(other, part); });
            wider.push_back(part);
          }
          if (std::ranges::any_of(clauses,
                                  [&](const Union& other) { return Implies(other, wider); }))
            continue;
          std::erase_if(clauses, [&](const Union& other) { return Implies(wider, other); });
          clauses.push_back(std::move(wider));
        }
      }
    }
    return clauses;
  }

  /// The unions of different sets of clauses are often equivalent. The terms of a hard one may then
  /// cancel, which is its Möbius function being 0.
  Planned PlanAll(const std::vector<Union>& clauses, std::size_t depth) {
    constexpr std::size_t kMostClauses = 16;
    if (clauses.size() == 1) return PlanAny(clauses[0], depth);
    if (clauses.size() > kMostClauses) return std::nullopt;
    // For each conjunction of each clause, the clauses that it implies.
    std::vector<std::vector<std::uint32_t>> implied;
    for (const Union& clause : clauses) {
      implied.emplace_back();
      for (const Conjunction& own : clause) {
        std::uint32_t& bits = implied.back().emplace_back();
        for (std::size_t i = 0; i < clauses.size(); ++i)
          bits |= Implies({own}, clauses[i]) ? 1U << i : 0;
      }
    }
    std::map<std::pair<int, std::uint32_t>, int> coefficients;
    for (std::uint32_t set = 1; set < 1U << clauses.size(); ++set) {
      Tick(16 * clauses.size());
      std::uint32_t closure = 0;
      for (std::size_t i = 0; i < clauses.size(); ++i)
        closure |=
            std::ranges::all_of(implied[i], [&](std::uint32_t bits) { return (bits & set) != 0; })
                ? 1U << i
                : 0;
      coefficients[{std::popcount(closure), closure}] += std::popcount(set) % 2 == 1 ? 1 : -1;
    }
    PlanNode sum{.kind = Kind::kSum, .depth = depth, .required = clauses.size()};
    for (const auto& [closure, coefficient] : coefficients) {
      if (coefficient == 0) continue;
      std::vector<Union> members;
      for (std::size_t i = 0; i < clauses.size(); ++i) {
        if ((closure.second >> i) % 2 != 0) members.push_back(clauses[i]);
      }
      const Planned term = PlanAny(Joined(members), depth);
      if (!term) return std::nullopt;
      sum.inputs.push_back(*term);
      sum.coefficients.push_back(coefficient);
    }
    return Add(std::move(sum));
  }

  Type TypeOf(const Conjunction& query, Variable variable) const {
    const Subgoal& own = *std::ranges::find_if(
        query.subgoals, [&](const Subgoal& subgoal) { return subgoal.Has(variable); });
    const auto& [fragment, columns] = symbols_[own.symbol];
    return fragments_[fragment]
        .types[columns.end()[std::ranges::find(own.variables, variable) - own.variables.end()]];
  }

  /// Only inequalities connect its parts, each of which has one variable in them.
  Planned PlanOrdered(const Conjunction& query, std::size_t depth) {
    const std::vector<Conjunction> parts = ComponentsOf(query, false);
    const std::optional<OrderOfTests> order = OrderOfTests::Of(parts, query.order);
    if (!order) return std::nullopt;
    PlanNode node{
        .kind = Kind::kOrdered, .depth = depth, .type = TypeOf(query, query.order[0].low)};
    // Parts may share a symbol if no value is tried for both, and the events of different values
    // are independent.
    Places places;
    std::vector<bool> is_by_value;
    for (const OrderOfTests::Test& test : order->tests)
      is_by_value.push_back(Place(parts[test.part], test.variable, places));
    for (std::size_t i = 0; i < parts.size(); ++i) {
      const OrderOfTests::Test& test = order->tests[i];
      for (std::size_t j = 0; j < i; ++j) {
        if (IndependentGroups({{parts[test.part]}, {parts[order->tests[j].part]}}).size() == 1 &&
            !(is_by_value[i] && is_by_value[j] && order->AreApart(i, j)))
          return std::nullopt;
      }
      const Planned input = PlanValues(parts[test.part], test, depth, node.type);
      if (!input) return std::nullopt;
      node.inputs.push_back(*input);
      node.needs.push_back(test.needs);
    }
    return Add(std::move(node));
  }

  /// Independent events for the values of a test's variable. They say for which the query holds, or
  /// else only give the least or the greatest of those, where that is all that the test needs.
  Planned PlanValues(Conjunction query, const OrderOfTests::Test& test, std::size_t depth,
                     Type type) {
    if (Places places; Place(query, test.variable, places)) {
      Separate(query, places);
      return PlanAny({std::move(query)}, depth + 1);
    }
    Places places;
    if ((test.needs != 0 && test.is_needed) || !FindSeparator({query}, 0, places))
      return std::nullopt;
    Separate(query, places);
    Conjunction own;
    Conjunction rest;
    for (const Conjunction& part : ComponentsOf(query)) {
      const bool has = std::ranges::any_of(
          part.subgoals, [&](const Subgoal& one) { return one.Has(test.variable); });
      std::ranges::copy(part.subgoals, std::back_inserter(has ? own.subgoals : rest.subgoals));
    }
    if (IndependentGroups({{own}, {rest}}).size() == 1) return std::nullopt;
    Planned values = PlanValues(std::move(own), test, depth + 1, type);
    if (values && !rest.subgoals.empty()) {
      const Planned factor = PlanAny({std::move(rest)}, depth + 1);
      if (!factor) return std::nullopt;
      values = Add({.kind = Kind::kExtreme,
                    .depth = depth + 2,
                    .inputs = {*values, *factor},
                    .type = type,
                    .is_greatest = test.needs != 0});
    }
    return values ? Planned(Add({.kind = Kind::kProject,
                                 .depth = depth + 1,
                                 .inputs = {*values},
                                 .key = depth}))
                  : std::nullopt;
  }

  /// A fragment, and its columns: first the keys, and then those of the variables.
  using Symbol = std::pair<std::size_t, std::vector<std::size_t>>;

  std::span<const Fragment> fragments_;
  std::vector<Symbol> symbols_;
  std::map<std::pair<std::size_t, std::vector<std::uint32_t>>,
           std::vector<std::pair<Union, Planned>>>
      planned_;
  UnionPlan plan_;
  StepBudget steps_{tuning.union_planning_steps};
};

}  // namespace

std::optional<UnionPlan> PlanUnion(const ShatteredQuery& query, std::size_t head_size) {
  return UnionPlanner(query).Write(query.query, head_size);
}

}  // namespace mvdb::lifted
