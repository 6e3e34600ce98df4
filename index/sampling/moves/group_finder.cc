#include "index/sampling/moves/group_finder.h"

#include <bit>
#include <boost/unordered/unordered_flat_set.hpp>
#include <map>

#include "config/tuning.h"
#include "index/eliminate/tree_plan.h"
#include "index/sampling/statistics/chain_statistics.h"

namespace mvdb {
namespace {

/// A soft factor whose log weight has this size ties a group even where weaker ones cannot.
constexpr double kNearlyHardEnergy = 5;

/// Whether a formula has more tuples that can both help and harm it than a block of Gibbs sampling
/// holds. With `is_hard`, each of its conjuncts is a constraint of its own.
bool IsWideAndNotMonotone(const Network& network, Network::Literal literal, bool is_hard,
                          unsigned depth = 0) {
  constexpr std::size_t kMostNodes = 20'000;
  constexpr unsigned kDeepest = 8;
  if (is_hard && literal % 2 == 0 && depth < kDeepest) {
    return std::ranges::any_of(network.inputs[literal / 2], [&](Network::Literal input) {
      return IsWideAndNotMonotone(network, input, true, depth + 1);
    });
  }
  boost::unordered_flat_set<Network::Literal> seen;
  std::size_t both_ways = 0;
  for (std::vector pending{literal}; !pending.empty() && seen.size() < kMostNodes;) {
    const Network::Literal own = pending.back();
    pending.pop_back();
    Tick(4);
    if (!seen.insert(own).second) continue;
    both_ways += own / 2 < network.variables.size() && seen.contains(own ^ 1) ? 1 : 0;
    for (const Network::Literal input : network.inputs[own / 2])
      pending.push_back(input ^ (own % 2));
  }
  return both_ways >= static_cast<std::size_t>(std::bit_width(tuning.largest_block));
}

}  // namespace

GroupFinder::GroupFinder(const Network& network, const GateSource& gates,
                         std::span<const Factor> factors, VariableSource& source, double work,
                         Budget& budget, SolvedGroups& found)
    : network_(&network),
      gates_(&gates),
      factors_(factors),
      source_(&source),
      budget_(&budget),
      found_(&found),
      work_(work),
      allowance_(std::clamp(work / 64, tuning.group_steps / 16, tuning.group_steps)),
      synthesizer_(budget),
      tried_sizes_(network.variables.size()) {
  if (budget.memory().amount != 0)
    allowance_ = std::min(
        allowance_, static_cast<double>(budget.memory().amount) / 4 / kChains / sizeof(double));
  for (const double least : {Network::kStrongEnergy, kNearlyHardEnergy, kInfinity}) {
    if (found.has_world) FindTiedBy(least);
  }
}

GroupFinder::Components GroupFinder::Connect(std::span<const std::uint32_t> ties) const {
  std::vector<bool> is_tied(network_->node_count());
  for (const std::uint32_t tie : ties) is_tied[network_->factor_nodes[tie]] = true;
  network_->MarkInputs(is_tied);
  DisjointSets sets = network_->Connect(is_tied);
  Lists<std::uint32_t> members = GroupBySet(ties, network_->variables.size(), [&](std::uint32_t i) {
    return sets.Find(network_->factor_nodes[ties[i]]);
  });
  return {std::move(is_tied), std::move(sets), std::move(members)};
}

/// A set is named by its least node, which is a variable.
bool GroupFinder::IsNew(Components& components, std::size_t which) {
  const std::span<const std::uint32_t> members = components.members[which];
  const std::uint32_t first = components.sets.Find(network_->factor_nodes[members[0]]);
  return found_->has_world && std::exchange(tried_sizes_[first], members.size()) != members.size();
}

/// Tries the groups that hard factors tie, and soft ones whose log weight has `least` in size.
void GroupFinder::FindTiedBy(double least) {
  const Network& network = *network_;
  std::vector<std::uint32_t> ties;
  for (std::uint32_t i = 0; i < factors_.size(); ++i) {
    const std::uint32_t node = network.factor_nodes[i];
    const bool is_strong = node >= network.variables.size() &&
                           (network.bans[node] != 0 || std::abs(network.energies[node]) >= least);
    if (!found_->is_solved[node] && !network.is_bound[node] && (is_strong || factors_[i].hard()))
      ties.push_back(i);
  }
  Components components = Connect(ties);
  const Lists<std::uint32_t> inner = FindInnerFactors(components.is_tied, components.sets, ties);

  std::vector<const SolvedGroup*> solved(network.variables.size());
  found_->groups.reserve(found_->groups.size() + components.members.size());
  for (std::size_t i = 0; i < components.members.size(); ++i) {
    std::optional<SolvedGroup> group =
        IsNew(components, i) ? Solve(components.members[i], allowance_) : std::nullopt;
    if (!group) continue;
    const std::uint32_t first = group->variables[0];
    if (group->is_cheap && !inner[first].empty()) {
      std::vector<std::uint32_t> all(components.members[i].begin(), components.members[i].end());
      all.insert(all.end(), inner[first].begin(), inner[first].end());
      if (std::optional<SolvedGroup> whole = Solve(all, 0)) group = std::move(whole);
    }
    solved[first] = &found_->groups.emplace_back(std::move(*group));
  }
  for (std::uint32_t node = 0; node < network.node_count(); ++node) {
    const SolvedGroup* group =
        components.is_tied[node] ? solved[components.sets.Find(node)] : nullptr;
    if (group == nullptr) continue;
    found_->is_solved[node] = true;
    found_->is_cheap[node] = group->is_cheap;
  }
}

void GroupFinder::FindPartial(const std::vector<bool>& is_unexplained) {
  constexpr int kMostViewsLeftOut = 4;
  constexpr std::size_t kMostTriedAlone = 32;
  const Network& network = *network_;
  std::vector<std::uint32_t> open;
  for (std::uint32_t i = 0; i < factors_.size(); ++i) {
    const std::uint32_t node = network.factor_nodes[i];
    if (node >= network.variables.size() && !found_->is_solved[node] && !network.is_bound[node] &&
        (factors_[i].hard() ? is_unexplained[node]
                            : std::abs(network.energies[node]) >= kNearlyHardEnergy))
      open.push_back(i);
  }
  std::vector<bool> is_covered(factors_.size());
  std::vector<std::uint32_t> ties = open;
  for (int round = 0; round <= kMostViewsLeftOut && !ties.empty(); ++round) {
    Components components = Connect(ties);
    std::map<std::uint32_t, std::size_t> view_sizes;
    for (std::size_t i = 0; i < components.members.size(); ++i) {
      const bool is_solved = IsNew(components, i) && AddPartial(components.members[i]);
      for (const std::uint32_t tie : components.members[i]) {
        is_covered[tie] = is_solved;
        view_sizes[factors_[tie].view] += is_solved ? 0 : 1;
      }
    }
    const std::uint32_t largest = std::ranges::max_element(view_sizes, {}, [](const auto& view) {
                                    return view.second;
                                  })->first;
    std::erase_if(
        ties, [&](std::uint32_t tie) { return is_covered[tie] || factors_[tie].view == largest; });
  }
  // Only the first few are compiled, since a view's tuples are much alike.
  std::erase_if(open, [&](std::uint32_t tie) {
    return is_covered[tie] || network.IsFlat(network.factor_nodes[tie]) ||
           factors_[tie].kind != FactorKind::kFormula;
  });
  for (std::size_t i = 0, tried = 0;
       i < open.size() && tried < kMostTriedAlone && found_->has_world; ++i) {
    const Factor& factor = factors_[open[i]];
    const std::uint32_t node = network.factor_nodes[open[i]];
    if (Support(*gates_, factor.formula, 64).size() <
        static_cast<std::size_t>(std::bit_width(tuning.largest_block)))
      continue;
    ++tried;
    found_->is_intractable[node] =
        !AddPartial({&open[i], 1}) &&
        IsWideAndNotMonotone(network, (2 * node) + (factor.formula.negated() ? 1 : 0),
                             factor.hard());
  }
  network.MarkInputs(found_->is_intractable);
}

bool GroupFinder::AddPartial(std::span<const std::uint32_t> ties) {
  std::optional<SolvedGroup> group = Solve(ties, allowance_);
  if (group) found_->groups.emplace_back(std::move(*group)).is_partial = true;
  return group.has_value();
}

/// By the first variable of each set: the soft factors, other than `ties`, that read it alone.
Lists<std::uint32_t> GroupFinder::FindInnerFactors(const std::vector<bool>& is_tied,
                                                   DisjointSets& sets,
                                                   std::span<const std::uint32_t> ties) const {
  constexpr std::uint32_t kNone = ~std::uint32_t{0};
  const Network& network = *network_;
  std::vector<std::uint32_t> owners(network.node_count(), kNone);
  Tick(network.inputs.items.size());
  for (std::uint32_t node = 0; node < owners.size(); ++node) {
    const std::span<const Network::Literal> inputs = network.inputs[node];
    const auto is_alike = [&](Network::Literal input) {
      return owners[input / 2] == owners[inputs[0] / 2];
    };
    if (is_tied[node])
      owners[node] = sets.Find(node);
    else if (!inputs.empty() && std::ranges::all_of(inputs, is_alike))
      owners[node] = owners[inputs[0] / 2];
  }
  return Lists<std::uint32_t>::Gather(network.variables.size(), [&](auto add) {
    for (std::uint32_t i = 0; i < factors_.size(); ++i) {
      const std::uint32_t node = network.factor_nodes[i];
      if (node >= network.variables.size() && owners[node] != kNone &&
          !std::ranges::binary_search(ties, i))
        add(owners[node], i);
    }
  });
}

/// The group of these factors, if weighing it takes at most `allowance` steps more than a sweep.
std::optional<SolvedGroup> GroupFinder::Solve(std::span<const std::uint32_t> ties,
                                              double allowance) {
  if (static_cast<double>(ties.size()) > allowance_ / kEntriesPerNode) return std::nullopt;
  SolvedGroup group;
  std::vector<Factor> factors;
  std::vector<Formula> roots;
  for (const std::uint32_t tie : ties) {
    roots.push_back(factors.emplace_back(factors_[tie]).formula);
    (factors.back().hard() ? group.hard_gates : group.soft_gates)
        .push_back(network_->factor_nodes[tie]);
  }
  std::ranges::sort(group.soft_gates);
  group.soft_gates.erase(std::ranges::unique(group.soft_gates).begin(), group.soft_gates.end());
  Circuit& circuit = cutter_.Cut(*gates_, roots);
  circuit.TakeKinds(factors);
  if (circuit.variables.size() < 2) return std::nullopt;
  for (const VariableId variable : circuit.variables)
    group.variables.push_back(network_->NodeOf(variable));

  // What is linear in the circuit costs about as much as a sweep, and needs no allowance.
  const double linear = 128 * static_cast<double>(circuit.size());
  const std::uint64_t start = WorkDone();
  CompiledGroup compiled =
      CompileGroup(circuit, factors, linear, linear + allowance, *source_, synthesizer_, *budget_);
  found_->has_world = compiled.has_world;
  const double spent =
      compiled.make_sampler ? compiled.steps : static_cast<double>(WorkDone() - start) / 16;
  allowance_ -= std::clamp(spent - linear, 0.0, allowance_ / 2);
  if (!compiled.make_sampler) return std::nullopt;
  group.make_sampler = std::move(compiled.make_sampler);
  found_->memory.Cover(bytes_ +=
                       static_cast<std::size_t>(kChains * sizeof(double) * compiled.steps));
  // It is weighed at every step if the run then still has time for 20,000.
  const double share =
      static_cast<double>(group.variables.size()) / static_cast<double>(network_->variables.size());
  group.is_cheap =
      compiled.steps <= linear + (share * std::min(work_, 64 * tuning.group_steps) / 20'000);
  return group;
}

}  // namespace mvdb
