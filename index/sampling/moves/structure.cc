#include "index/sampling/moves/structure.h"

#include <algorithm>

#include "base/running/work.h"
#include "index/eliminate/exclusion.h"

namespace mvdb {
namespace {

constexpr Network::Bans kMustFail = 2;

/// Finds the sets among hard gates over variables. Returns how many of those gates they explain.
std::size_t FindSets(const Network& network, std::span<const std::uint32_t> gates,
                     Structure& structure) {
  Circuit circuit{network.variables};
  std::vector<Formula> inputs;
  for (const std::uint32_t gate : gates) {
    inputs.clear();
    for (const Network::Literal input : network.inputs[gate])
      inputs.push_back(Formula::Variable(VariableId{input / 2}).NegatedIf(input % 2 != 0));
    circuit.roots.push_back(!circuit.gates.AddGate(inputs));
  }
  circuit.soft.resize(gates.size());
  const Exclusions found =
      FindExclusions(circuit, std::vector<bool>(network.variables.size(), true), true);
  const auto add_set = [&](std::span<const std::uint32_t> members, bool needs_one) {
    std::ranges::copy(members, std::back_inserter(structure.sets.items));
    structure.sets.Close();
    structure.needs_one.push_back(needs_one);
  };
  for (const Exclusions::Set& set : found.sets) add_set(set.variables, set.needs_one);
  std::size_t pairs = 0;
  for (std::size_t i = 0; i < gates.size(); ++i) {
    const std::span<const Network::Literal> pair = network.inputs[gates[i]];
    if (pair.size() != 2 || pair[0] % 2 != 0 || pair[1] % 2 != 0) continue;
    ++pairs;
    if (!found.is_implied[i]) add_set(std::array{pair[0] / 2, pair[1] / 2}, false);
  }
  return pairs;
}

/// Those of the gates that could be part of transitivity, if any has three inputs.
std::vector<Implication> ImplicationsOf(const Network& network,
                                        std::span<const std::uint32_t> gates) {
  std::vector<Implication> implications;
  std::vector<Network::Literal> inputs;
  bool has_third = false;
  for (const std::uint32_t gate : gates) {
    Tick(4);
    inputs.assign(network.inputs[gate].begin(), network.inputs[gate].end());
    const auto negated =
        std::ranges::partition(inputs, [](Network::Literal input) { return input % 2 == 0; });
    if (negated.size() > 1 || inputs.size() - negated.size() != 2) continue;
    implications.push_back(
        {inputs[0] / 2, inputs[1] / 2, negated.empty() ? Implication::kNone : inputs[2] / 2});
    has_third = has_third || !negated.empty();
  }
  if (!has_third) implications.clear();
  return implications;
}

void MeasureWeights(const Network& network, Structure& structure) {
  std::vector<double> couplings(network.wire_count());
  for (auto wire = static_cast<std::uint32_t>(couplings.size()); wire-- > 0;) {
    Tick();
    const double energy = std::abs(network.energies[wire]);
    const std::span<const Network::Literal> inputs = network.inputs[wire];
    structure.largest_energy = std::max(structure.largest_energy, energy);
    if (inputs.empty()) structure.coupling = std::max(structure.coupling, couplings[wire]);
    structure.has_strong_soft_gate =
        structure.has_strong_soft_gate || (!inputs.empty() && energy >= 1);
    for (const Network::Literal input : inputs)
      couplings[input / 2] += (couplings[wire] + energy) * static_cast<double>(inputs.size() - 1);
  }
  if (!structure.explains_hard_gates) structure.coupling = kInfinity;
}

}  // namespace

Structure::Structure(const Network& network) : has_moves(network.variables.size()) {
  std::vector<std::uint32_t> flat;
  std::size_t hard = 0;
  std::vector<bool> when_empty(network.wire_count());
  std::vector<bool> is_choice(network.wire_count());
  for (const Network::Choice& choice : network.choices) is_choice[choice.wire] = true;
  for (std::uint32_t wire = 0; wire < network.wire_count(); ++wire) {
    Tick();
    const bool is_gate = wire >= has_moves.size();
    when_empty[wire] =
        is_gate && std::ranges::all_of(network.inputs[wire], [&](Network::Literal input) {
          return when_empty[input / 2] != (input % 2 != 0);
        });
    if (((network.bans[wire] >> (when_empty[wire] ? 1 : 0)) & 1) != 0) allows_empty_world = false;
    if (is_choice[wire]) continue;
    hard += is_gate && network.bans[wire] != 0 ? 1 : 0;
    if (is_gate && network.bans[wire] == kMustFail && network.IsFlat(wire)) flat.push_back(wire);
  }
  const std::vector<Implication> implications = ImplicationsOf(network, flat);
  records = FindRecords(has_moves.size(), implications).value_or(RecordGraph());
  explains_hard_gates =
      hard == (records.size() > 0 ? implications.size() : FindSets(network, flat, *this));
  for (const Network::Choice& choice : network.choices) {
    // Where one tuple must hold, other constraints may leave no way from one world to the next.
    if (records.size() > 0 || (choice.needs_one && hard > 0)) explains_hard_gates = false;
    if (records.size() > 0) continue;
    std::ranges::copy(choice.members, std::back_inserter(sets.items));
    sets.Close();
    needs_one.push_back(choice.needs_one);
  }
  sets_of = Lists<std::uint32_t>::Gather(has_moves.size(), [&](auto add) {
    for (std::uint32_t set = 0; set < sets.size(); ++set) {
      for (const std::uint32_t member : sets[set]) add(member, set);
    }
  });
  for (const std::uint32_t member : sets.items) has_moves[member] = true;
  for (const RecordEdge edge : records.items) has_moves[edge.variable] = true;
  MeasureWeights(network, *this);
}

}  // namespace mvdb
