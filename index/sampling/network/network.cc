#include "index/sampling/network/network.h"

#include <algorithm>
#include <boost/unordered/unordered_flat_map.hpp>

#include "base/running/work.h"
#include "config/tuning.h"
#include "index/circuits/circuit.h"

namespace mvdb {

namespace {

/// The sets of a matching need no gates if it is large, and no other factor needs moves of its own.
bool IsLargeMatching(const GateSource& gates, std::span<const Factor> factors) {
  std::size_t members = 0;
  for (const Factor& factor : factors) {
    if (factor.kind == FactorKind::kAtMostOne) {
      members += gates.Inputs(factor.formula.index()).size();
    } else if (factor.formula.is_gate() &&
               (factor.hard() || std::abs(factor.weight.Odds().Log()) >= Network::kStrongEnergy)) {
      return false;
    }
  }
  return members > tuning.matching_exclusions / 16;
}

}  // namespace

Network::Network(const GateSource& gates, std::span<const Factor> all_factors,
                 VariableSource& source, Budget& budget)
    : memory_(budget) {
  constexpr std::size_t kBytesPerItem = 40;
  const bool is_matching = IsLargeMatching(gates, all_factors);
  // A factor without gates leaves in its place a factor that changes nothing, on one of its
  // variables.
  std::vector<Factor> factors(all_factors.begin(), all_factors.end());
  std::vector<Factor> bound;
  for (Factor& factor : factors) {
    if (!factor.is_clustering() && !(is_matching && factor.is_choice())) continue;
    bound.push_back(factor);
    factor = {.formula = factor.formula, .weight = TupleWeight::FromOdds(1)};
    while (factor.formula.is_gate()) factor.formula = gates.Inputs(factor.formula.index())[0];
  }
  std::vector<Formula> roots(factors.size());
  std::ranges::transform(factors, roots.begin(), &Factor::formula);
  std::ranges::transform(VariablesOf(bound, gates), std::back_inserter(roots), Formula::Variable);
  CircuitCutter cutter;
  Circuit& circuit = cutter.Cut(gates, roots);
  circuit.TakeKinds(factors);
  for (std::size_t i = 0; i < factors.size(); ++i) {
    if (factors[i].kind == FactorKind::kFormula) continue;
    Choice& choice = choices.emplace_back(Choice{{}, factors[i].kind == FactorKind::kExactlyOne});
    for (const Formula member : circuit.gates.Inputs(circuit.roots[i].index()))
      choice.members.push_back(member.index());
  }
  circuit.SpellOutChoices();
  memory_.Cover(kBytesPerItem * circuit.size());
  variables = circuit.variables;
  for (const VariableId variable : variables) {
    const Mass prior = source.Prior(variable);
    energies.push_back(prior.yes.Log() - prior.no.Log());
    inputs.Close();
  }

  std::vector<std::uint32_t> nodes(circuit.gates.gate_count());
  const auto literal_of = [&](Formula formula) {
    return (2 * (formula.is_gate() ? nodes[formula.index()] : formula.index())) +
           (formula.negated() ? 1 : 0);
  };
  boost::unordered_flat_map<std::vector<Literal>, std::uint32_t> known;
  std::vector<Literal> literals;
  for (std::uint32_t gate = 1; gate < nodes.size(); ++gate) {
    Tick();
    literals.clear();
    for (const Formula input : circuit.gates.Inputs(gate)) literals.push_back(literal_of(input));
    std::ranges::sort(literals);
    const auto [entry, is_new] =
        known.try_emplace(literals, static_cast<std::uint32_t>(inputs.size()));
    nodes[gate] = entry->second;
    if (!is_new) continue;
    inputs.items.insert(inputs.items.end(), literals.begin(), literals.end());
    inputs.Close();
  }

  energies.resize(inputs.size());
  bans.resize(inputs.size());
  auto choice = choices.begin();
  for (std::uint32_t i = 0; i < factors.size(); ++i) {
    const Literal root = literal_of(circuit.roots[i]);
    factor_nodes.push_back(root / 2);
    if (factors[i].kind != FactorKind::kFormula) choice++->node = root / 2;
    if (factors[i].hard()) {
      bans[root / 2] |= 1U << (root % 2);
    } else {
      energies[root / 2] += (root % 2 == 0 ? 1 : -1) * factors[i].weight.Odds().Log();
    }
  }

  readers = Lists<Literal>::Gather(node_count(), [&](auto add) {
    for (std::uint32_t node = 0; node < node_count(); ++node) {
      for (const Literal input : inputs[node]) add(input / 2, (2 * node) + (input % 2));
    }
  });
  for (std::uint32_t node = 0; node < node_count(); ++node) {
    under_strong.push_back(IsStrong(node));
    under_soft.push_back(energies[node] != 0);
  }
  MarkInputs(under_strong);
  MarkInputs(under_soft);
  Bind(gates, bound);
}

void Network::Bind(const GateSource& gates, std::span<const Factor> factors) {
  is_bound.resize(node_count());
  const auto bind = [&](std::uint32_t variable) {
    Tick(16);
    const std::uint32_t node = NodeOf(VariableId{variable});
    is_bound[node] = true;
    under_strong[node] = false;
    return node;
  };
  for (const Factor& factor : factors) {
    if (factor.is_choice()) {
      for (const Formula member : gates.Inputs(factor.formula.index()))
        matching.items.push_back(bind(member.index()));
      matching.Close();
      continue;
    }
    const RecordGraph block = ReadRecordGraph(gates, factor.formula);
    const auto first = static_cast<std::uint32_t>(clustering.size());
    for (std::size_t record = 0; record < block.size(); ++record, clustering.Close()) {
      for (const RecordEdge edge : block[record])
        clustering.items.push_back({first + edge.other, bind(edge.variable)});
    }
  }
  for (std::size_t gate = variables.size(); !factors.empty() && gate < node_count(); ++gate)
    is_bound[gate] =
        std::ranges::any_of(inputs[gate], [&](Literal input) { return is_bound[input / 2]; });
}

void Network::MarkInputs(std::vector<bool>& marks) const {
  Tick(inputs.items.size());
  for (std::size_t gate = node_count(); gate-- > variables.size();) {
    if (!marks[gate]) continue;
    for (const Literal input : inputs[gate]) marks[input / 2] = true;
  }
}

DisjointSets Network::Connect(const std::vector<bool>& marks) const {
  DisjointSets sets(node_count());
  for (std::uint32_t gate = 0; gate < node_count(); ++gate) {
    if (!marks[gate]) continue;
    Tick(inputs[gate].size());
    for (const Literal input : inputs[gate]) sets.Unite(gate, input / 2);
  }
  return sets;
}

void UniteBound(const Network& network, DisjointSets& regions,
                const std::function<bool(std::uint32_t)>& counts) {
  const auto unite = [&](const auto& lists, auto variable_of) {
    Tick(2 * lists.items.size());
    for (std::size_t list = 0; list < lists.size(); ++list) {
      std::optional<std::uint32_t> first;
      for (const auto item : lists[list]) {
        if (const std::uint32_t own = std::invoke(variable_of, item); counts(own))
          regions.Unite(first ? *first : first.emplace(own), own);
      }
    }
  };
  unite(network.clustering, &RecordEdge::variable);
  unite(network.matching, std::identity());
}

}  // namespace mvdb
