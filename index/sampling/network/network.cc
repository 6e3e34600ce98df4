#include "index/sampling/network/network.h"

#include <algorithm>
#include <boost/unordered/unordered_flat_map.hpp>

#include "base/running/work.h"
#include "index/circuits/circuit.h"

namespace mvdb {

Network::Network(const GateSource& gates, std::span<const Factor> factors, VariableSource& source,
                 Budget& budget)
    : memory_(budget) {
  constexpr std::size_t kBytesPerItem = 40;
  std::vector<Formula> roots(factors.size());
  std::ranges::transform(factors, roots.begin(), &Factor::formula);
  CircuitCutter cutter;
  Circuit& circuit = cutter.Cut(gates, roots);
  circuit.TakeKinds(factors);
  for (std::size_t i = 0; i < factors.size(); ++i) {
    if (factors[i].exclusion == Exclusion::kNone) continue;
    Choice& choice =
        choices.emplace_back(Choice{{}, factors[i].exclusion == Exclusion::kExactlyOne});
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
    if (factors[i].exclusion != Exclusion::kNone) choice++->node = root / 2;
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

}  // namespace mvdb
