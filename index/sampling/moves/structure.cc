#include "index/sampling/moves/structure.h"

#include <algorithm>

#include "base/running/work.h"
#include "index/eliminate/exclusion.h"

namespace mvdb {
namespace {

constexpr Network::Bans kMustFail = 2;

/// Finds the sets among hard gates over variables.
void FindSets(const Network& network, std::span<const std::uint32_t> gates, Structure& structure) {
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
  for (std::size_t i = 0; i < gates.size(); ++i) {
    const std::span<const Network::Literal> pair = network.inputs[gates[i]];
    if (pair.size() != 2 || pair[0] % 2 != 0 || pair[1] % 2 != 0) continue;
    structure.is_unexplained[gates[i]] = false;
    if (!found.is_implied[i]) add_set(std::array{pair[0] / 2, pair[1] / 2}, false);
  }
}

/// Finds the records, if those of the gates that could be part of transitivity say just that.
void FindClusters(const Network& network, std::span<const std::uint32_t> gates,
                  Structure& structure) {
  std::vector<Implication> implications;
  std::vector<std::uint32_t> used;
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
    used.push_back(gate);
    has_third = has_third || !negated.empty();
  }
  std::optional<RecordGraph> records =
      has_third ? FindRecords(network.variables.size(), implications) : std::nullopt;
  if (!records) return;
  structure.records = std::move(*records);
  for (const std::uint32_t gate : used) structure.is_unexplained[gate] = false;
}

void FindLeastWorld(const Network& network, Structure& structure) {
  constexpr Network::Bans kMustHold = 1;
  std::vector<bool>& world = structure.least_world;
  for (std::size_t i = 0; i < network.variables.size(); ++i)
    world.push_back(network.is_bound[i] && network.bans[i] == kMustHold);
  DisjointSets clusters(network.clustering.size());
  ForEachPair(network.clustering, [&](std::uint32_t record, RecordEdge edge) {
    if (world[edge.variable]) clusters.Unite(record, edge.other);
  });
  ForEachPair(network.clustering, [&](std::uint32_t record, RecordEdge edge) {
    world[edge.variable] = clusters.Find(record) == clusters.Find(edge.other);
  });
  for (std::size_t set = 0; set < network.matching.size(); ++set) {
    if (std::ranges::count_if(network.matching[set],
                              [&](std::uint32_t member) { return world[member]; }) > 1)
      structure.allows_least_world = false;
  }
}

void MeasureWeights(const Network& network, Structure& structure) {
  std::vector<double> couplings(network.node_count());
  for (auto node = static_cast<std::uint32_t>(couplings.size()); node-- > 0;) {
    Tick();
    const double energy = std::abs(network.energies[node]);
    const std::span<const Network::Literal> inputs = network.inputs[node];
    structure.largest_energy = std::max(structure.largest_energy, energy);
    if (inputs.empty()) structure.coupling = std::max(structure.coupling, couplings[node]);
    for (const Network::Literal input : inputs)
      couplings[input / 2] += (couplings[node] + energy) * static_cast<double>(inputs.size() - 1);
  }
  if (!structure.explains_hard_gates) structure.coupling = kInfinity;
}

}  // namespace

Structure::Structure(const Network& network, const SolvedGroups& solved)
    : has_moves(network.variables.size()), is_unexplained(network.node_count()) {
  FindLeastWorld(network, *this);
  std::vector<std::uint32_t> flat;
  std::vector<bool> at_least = least_world;
  at_least.resize(network.node_count());
  std::vector<bool> is_choice(network.node_count());
  bool has_other_hard_gate = false;
  for (const Network::Choice& choice : network.choices) is_choice[choice.node] = true;
  for (std::uint32_t node = 0; node < network.node_count(); ++node) {
    Tick();
    const bool is_gate = node >= has_moves.size();
    if (!is_gate && !network.is_bound[node]) unbound.push_back(node);
    if (is_gate)
      at_least[node] = std::ranges::all_of(network.inputs[node], [&](Network::Literal input) {
        return at_least[input / 2] != (input % 2 != 0);
      });
    const bool is_strong = solved.is_solved[node] ? network.IsStrong(node)
                                                  : is_gate && std::abs(network.energies[node]) >=
                                                                   Network::kStrongEnergy;
    needs_blocks = needs_blocks || (is_strong && !solved.is_cheap[node]);
    if (solved.is_solved[node] || network.bans[node] == 0) continue;
    if (((network.bans[node] >> (at_least[node] ? 1 : 0)) & 1) != 0) allows_least_world = false;
    if (is_choice[node] || !is_gate) continue;
    is_unexplained[node] = has_other_hard_gate = true;
    if (network.bans[node] != kMustFail || !network.IsFlat(node)) continue;
    // Records can always leave their clusters past a gate that only forbids tuples to hold
    // together.
    const auto is_negated = [](Network::Literal input) { return input % 2 != 0; };
    if (network.is_bound[node])
      is_unexplained[node] = std::ranges::any_of(network.inputs[node], is_negated);
    if (!network.is_bound[node]) flat.push_back(node);
  }
  FindClusters(network, flat, *this);
  if (records.size() == 0 && !flat.empty()) FindSets(network, flat, *this);
  for (const Network::Choice& choice : network.choices) {
    if (solved.is_solved[choice.node] || network.is_bound[choice.node]) continue;
    // Where one tuple must hold, other constraints may leave no way from one world to the next.
    if (records.size() > 0 || (choice.needs_one && has_other_hard_gate))
      is_unexplained[choice.node] = true;
    if (records.size() > 0) continue;
    std::ranges::copy(choice.members, std::back_inserter(sets.items));
    sets.Close();
    needs_one.push_back(choice.needs_one);
  }
  if (network.matching.size() > 0) {
    sets = network.matching;
    needs_one.resize(sets.size());
  }
  dendrograms = MakeDendrograms(network);
  explains_hard_gates = std::ranges::count(is_unexplained, true) == 0;
  needs_blocks = needs_blocks || !explains_hard_gates;
  network.MarkInputs(is_unexplained);
  sets_of = Lists<std::uint32_t>::Gather(has_moves.size(), [&](auto add) {
    for (std::uint32_t set = 0; set < sets.size(); ++set) {
      for (const std::uint32_t member : sets[set]) add(member, set);
    }
  });
  for (const std::uint32_t member : sets.items) has_moves[member] = true;
  for (const RecordEdge edge : records.items) has_moves[edge.variable] = true;
  for (const RecordEdge edge : network.clustering.items) has_moves[edge.variable] = true;
  MeasureWeights(network, *this);
}

std::vector<bool> Structure::WorldOf(const Network& network, const Dendrogram& dendrogram) const {
  std::vector<std::uint32_t> labels(network.clustering.size());
  dendrogram.ForEachGroup(dendrogram.merge_count, [&](std::span<const std::uint32_t> group) {
    for (const std::uint32_t record : group) labels[record] = group[0];
  });
  std::vector<bool> world = least_world;
  bool is_allowed = true;
  ForEachPair(network.clustering, [&](std::uint32_t record, RecordEdge edge) {
    world[edge.variable] = labels[record] == labels[edge.other];
    is_allowed =
        is_allowed && ((network.bans[edge.variable] >> (world[edge.variable] ? 1 : 0)) & 1) == 0;
  });
  return is_allowed ? world : least_world;
}

}  // namespace mvdb
