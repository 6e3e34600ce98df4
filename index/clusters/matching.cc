#include "index/clusters/matching.h"

#include <algorithm>
#include <array>
#include <boost/unordered/unordered_flat_map.hpp>
#include <cmath>
#include <map>

#include "base/graphs/min_fill.h"
#include "config/tuning.h"
#include "index/clusters/weighted_matching.h"

namespace mvdb {
namespace {

constexpr std::uint32_t kNoSet = ~std::uint32_t{0};
using SetsOfVariable = std::array<std::uint32_t, 2>;

/// False if the variable has two sets already.
bool JoinSet(SetsOfVariable& sets, std::uint32_t set) {
  if (sets[1] != kNoSet) return false;
  sets[sets[0] == kNoSet ? 0 : 1] = set;
  return true;
}

/// Whether eliminating the sets one by one would leave some message with about 2^30 entries.
bool IsWideGraph(std::span<const SetsOfVariable> variables, std::size_t sets) {
  Hypergraph graph{std::vector<std::uint32_t>(sets, 2)};
  for (const SetsOfVariable& own : variables) {
    if (own[1] != kNoSet) graph.AddScope(own);
  }
  Random random(0);
  return graph.scopes.size() > 0 && !MinFill(graph, {.cap = 0x1p30}, random);
}

/// The two variables of a factor that forbids them to hold together; else none.
std::span<const Formula> RivalsOf(const Factor& factor, const GateSource& gates) {
  if (factor.kind != FactorKind::kFormula || !factor.weight.is_fixed() ||
      !factor.formula.is_gate() || factor.formula.negated() != factor.hard())
    return {};
  const std::span<const Formula> inputs = gates.Inputs(factor.formula.index());
  const auto is_plain = [](Formula input) { return !input.is_gate() && !input.negated(); };
  return inputs.size() == 2 && is_plain(inputs[0]) && is_plain(inputs[1])
             ? inputs
             : std::span<const Formula>();
}

/// Covers the rivalries of one connected component by cliques. Variables are numbered from `first`.
class MatchingFinder {
 public:
  MatchingFinder(std::span<const Factor> factors, std::span<const std::uint32_t> members,
                 const GateSource& gates, std::uint32_t first, std::uint32_t count)
      : first_(first), sets_of_(count, {kNoSet, kNoSet}), marks_(count), examples_(count) {
    rivals_ = Lists<std::uint32_t>::Gather(count, [&](auto add) {
      for (const std::uint32_t member : members) {
        Tick(4);
        const std::span<const Formula> pair = RivalsOf(factors[member], gates);
        if (pair.empty()) continue;
        add(pair[0].index() - first, pair[1].index() - first);
        add(pair[1].index() - first, pair[0].index() - first);
        examples_[pair[0].index() - first] = examples_[pair[1].index() - first] = member;
      }
    });
    for (const std::uint32_t member : members) {
      if (!factors[member].is_choice()) continue;
      for (const Formula input : gates.Inputs(factors[member].formula.index()))
        is_matching_ = JoinSet(sets_of_[input.index() - first], set_count_) && is_matching_;
      ++set_count_;
    }
  }

  /// False unless they are a wide matching.
  bool Find() {
    for (std::uint32_t variable = 0; is_matching_ && variable < rivals_.size(); ++variable) {
      for (const std::uint32_t rival : rivals_[variable]) {
        Tick();
        if (is_matching_ && !ShareSet(variable, rival)) AddClique(variable, rival);
      }
    }
    return is_matching_ && IsWideGraph(sets_of_, set_count_);
  }

  /// Each is named after a factor of its first variable.
  void AddChoices(std::span<const Factor> factors, Lineage& gates,
                  std::vector<Factor>& choices) const {
    std::vector<Formula> inputs;
    for (std::size_t i = 0; i < cliques_.size(); ++i) {
      inputs.clear();
      for (const std::uint32_t member : cliques_[i])
        inputs.push_back(Formula::Variable(VariableId{first_ + member}));
      std::ranges::sort(inputs);
      const Factor& example = factors[examples_[cliques_[i][0]]];
      choices.push_back({gates.AddGate(inputs), example.view, example.row, TupleWeight::Always(),
                         FactorKind::kAtMostOne});
    }
  }

 private:
  bool ShareSet(std::uint32_t a, std::uint32_t b) const {
    return std::ranges::any_of(sets_of_[a], [&](std::uint32_t set) {
      return set != kNoSet && (set == sets_of_[b][0] || set == sets_of_[b][1]);
    });
  }

  void MarkRivals(std::uint32_t variable) {
    ++mark_;
    Tick(rivals_[variable].size());
    for (const std::uint32_t rival : rivals_[variable]) marks_[rival] = mark_;
  }

  /// Takes one common rival after another, and keeps the candidates that are its rivals too.
  void AddClique(std::uint32_t first, std::uint32_t second) {
    std::vector<std::uint32_t> candidates(rivals_[first].begin(), rivals_[first].end());
    std::erase_if(candidates, [&](std::uint32_t other) { return ShareSet(first, other); });
    cliques_.items.push_back(first);
    for (std::uint32_t next = second;; next = candidates.back()) {
      cliques_.items.push_back(next);
      MarkRivals(next);
      std::erase_if(candidates, [&](std::uint32_t other) { return marks_[other] != mark_; });
      if (candidates.empty()) break;
    }
    cliques_.Close();
    for (const std::uint32_t member : cliques_[cliques_.size() - 1])
      is_matching_ = JoinSet(sets_of_[member], set_count_) && is_matching_;
    ++set_count_;
  }

  std::uint32_t first_;
  Lists<std::uint32_t> rivals_;
  Lists<std::uint32_t> cliques_;
  std::uint32_t set_count_ = 0;
  std::uint32_t mark_ = 0;
  bool is_matching_ = true;
  // By variable.
  std::vector<SetsOfVariable> sets_of_;
  std::vector<std::uint32_t> marks_;
  std::vector<std::uint32_t> examples_;
};

/// The indexes of the rivalries and the choices, for each connected component that has many.
std::vector<std::vector<std::uint32_t>> LargeComponents(std::span<const Factor> factors,
                                                        const GateSource& gates,
                                                        std::uint32_t& first,
                                                        std::uint32_t& count) {
  const auto for_each = [&](auto visit) {
    for (std::uint32_t i = 0; i < factors.size(); ++i) {
      Tick();
      const std::span<const Formula> inputs = factors[i].is_choice()
                                                  ? gates.Inputs(factors[i].formula.index())
                                                  : RivalsOf(factors[i], gates);
      if (!inputs.empty()) visit(i, inputs);
    }
  };
  std::uint32_t end = 0;
  for_each([&](std::uint32_t, std::span<const Formula> inputs) {
    first = std::min(first, std::ranges::min(inputs).index());
    end = std::max(end, std::ranges::max(inputs).index() + 1);
  });
  count = end - std::min(first, end);
  DisjointSets sets(count);
  for_each([&](std::uint32_t, std::span<const Formula> inputs) {
    for (const Formula input : inputs.subspan(1))
      sets.Unite(inputs[0].index() - first, input.index() - first);
  });
  std::vector<std::uint32_t> sizes(count);
  for_each([&](std::uint32_t i, std::span<const Formula> inputs) {
    sizes[sets.Find(inputs[0].index() - first)] += factors[i].is_choice() ? 0 : 1;
  });
  std::map<std::uint32_t, std::vector<std::uint32_t>> large;
  for_each([&](std::uint32_t i, std::span<const Formula> inputs) {
    if (const std::uint32_t set = sets.Find(inputs[0].index() - first);
        sizes[set] > tuning.matching_exclusions)
      large[set].push_back(i);
  });
  std::vector<std::vector<std::uint32_t>> components;
  for (auto& [set, members] : large) components.push_back(std::move(members));
  return components;
}

}  // namespace

void MergeMatchings(std::vector<Factor>& factors, Lineage& gates) {
  if (factors.size() <= tuning.matching_exclusions) return;
  std::uint32_t first = kMaxFormulaIndex;
  std::uint32_t count = 0;
  std::vector<Factor> merged;
  std::vector<bool> is_merged(factors.size());
  for (const std::vector<std::uint32_t>& members : LargeComponents(factors, gates, first, count)) {
    MatchingFinder finder(factors, members, gates, first, count);
    if (!finder.Find()) continue;
    finder.AddChoices(factors, gates, merged);
    for (const std::uint32_t member : members) is_merged[member] = !factors[member].is_choice();
  }
  if (merged.empty()) return;
  for (std::size_t i = 0; i < factors.size(); ++i) {
    if (!is_merged[i]) merged.push_back(factors[i]);
  }
  factors = std::move(merged);
}

bool IsWideMatching(std::span<const Factor> factors, const GateSource& gates) {
  if (std::ranges::count_if(factors, &Factor::is_choice) < 2) return false;
  boost::unordered_flat_map<std::uint32_t, std::size_t> numbers;
  std::vector<SetsOfVariable> variables;
  std::uint32_t sets = 0;
  for (const Factor& factor : factors) {
    if (!factor.is_choice()) continue;
    for (const Formula input : gates.Inputs(factor.formula.index())) {
      Tick(4);
      const auto [entry, is_new] = numbers.try_emplace(input.index(), variables.size());
      if (!JoinSet(is_new ? variables.emplace_back(SetsOfVariable{kNoSet, kNoSet})
                          : variables[entry->second],
                   sets))
        return false;
    }
    ++sets;
  }
  return IsWideGraph(variables, sets);
}

/// A set that needs one adds so much to each of its pairs that no other world makes up for it. So
/// does a variable that must hold.
std::optional<std::vector<bool>> BestMatching(const Lists<std::uint32_t>& sets,
                                              const std::vector<bool>& needs_one,
                                              std::span<const double> log_odds) {
  std::vector<SetsOfVariable> sets_of(log_odds.size(), {kNoSet, kNoSet});
  for (std::uint32_t set = 0; set < sets.size(); ++set) {
    for (const std::uint32_t member : sets[set]) {
      if (!JoinSet(sets_of[member], set)) return std::nullopt;
    }
  }
  double bonus = 1;
  for (const double own : log_odds) bonus += std::isfinite(own) ? std::abs(own) : 0;
  auto records = static_cast<std::uint32_t>(sets.size());
  std::vector<WeightedPair> pairs;
  std::vector<std::size_t> variables;
  for (std::size_t variable = 0; variable < log_odds.size(); ++variable) {
    double weight = log_odds[variable] == kInfinity ? bonus : log_odds[variable];
    for (std::uint32_t& set : sets_of[variable]) {
      weight += set != kNoSet && needs_one[set] ? bonus : 0;
      if (set == kNoSet) set = records++;
    }
    if (weight <= 0) continue;
    pairs.push_back({sets_of[variable][0], sets_of[variable][1], weight});
    variables.push_back(variable);
  }
  Tick(256 * pairs.size());
  std::vector<bool> world(log_odds.size());
  for (const std::size_t pair : HeaviestMatching(records, pairs)) world[variables[pair]] = true;
  return world;
}

}  // namespace mvdb
