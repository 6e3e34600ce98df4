#include "index/sampling/rescue.h"

#include <algorithm>
#include <numbers>

#include "base/running/work.h"

namespace mvdb {
namespace {

/// The log odds against a mode that is given up.
constexpr double kMargin = 15;

/// By node: whether it may differ between the two worlds, or moves in the first one's chain.
std::vector<bool> FindOpenNodes(const NetworkState& own, const Recorder& trial,
                                const NetworkState& other) {
  const Network& network = *own.network;
  std::vector<bool> is_open(network.node_count());
  for (std::uint32_t variable = 0; variable < network.variables.size(); ++variable) {
    const double count = trial.CountOf(variable);
    is_open[variable] =
        own.Holds(variable) != other.Holds(variable) || (count > 0 && count < trial.steps());
  }
  Tick(network.inputs.items.size());
  for (std::size_t gate = network.variables.size(); gate < is_open.size(); ++gate) {
    bool has_open_input = false;
    bool is_held_false = false;
    for (const Network::Literal input : network.inputs[gate]) {
      has_open_input = has_open_input || is_open[input / 2];
      is_held_false = is_held_false || (!is_open[input / 2] && own.values[input / 2] == input % 2);
    }
    is_open[gate] = has_open_input && !is_held_false;
  }
  return is_open;
}

/// Gives `chain` the regions in which `other` is surely better.
bool Graft(const Target& target, Chain& chain, const Recorder& trial, const NetworkState& other) {
  const Network& network = target.network;
  const NetworkState& own = chain.state();
  const std::vector<bool> is_open = FindOpenNodes(own, trial, other);
  DisjointSets regions(network.node_count());
  for (std::uint32_t gate = 0; gate < network.node_count(); ++gate) {
    for (const Network::Literal input :
         is_open[gate] ? network.inputs[gate] : std::span<const Network::Literal>()) {
      if (is_open[input / 2]) regions.Unite(gate, input / 2);
    }
  }

  UniteBound(network, regions,
             [&](std::uint32_t variable) { return is_open[variable] || own.Holds(variable); });
  // By region: the gain in log weight, less the logarithm of its number of worlds. A tuple has two
  // values, but pairs of records follow from the few clusters that each record has to choose from.
  std::vector<double> gains(network.variables.size());
  const RecordGraph& records =
      network.clustering.size() > 0 ? network.clustering : target.structure.records;
  for (std::uint32_t node = 0; node < network.node_count(); ++node) {
    if (!is_open[node]) continue;
    double& gain = gains[regions.Find(node)];
    gain += network.energies[node] * (other.values[node] - own.values[node]);
    if (node < gains.size() && !(records.size() > 0 && target.structure.has_moves[node]))
      gain -= std::numbers::ln2;
  }
  std::vector<std::size_t> last_record(gains.size(), records.size());
  for (std::size_t record = 0; record < records.size(); ++record) {
    for (const RecordEdge edge : records[record]) {
      const std::uint32_t region = regions.Find(edge.variable);
      if (is_open[edge.variable] && std::exchange(last_record[region], record) != record)
        gains[region] -= 2 * std::numbers::ln2;
    }
  }

  std::vector<std::uint32_t> flips;
  for (std::uint32_t variable = 0; variable < gains.size(); ++variable) {
    if (own.Holds(variable) != other.Holds(variable) && gains[regions.Find(variable)] > kMargin)
      flips.push_back(variable);
  }
  chain.Jump(flips);
  return !flips.empty();
}

}  // namespace

/// The heaviest chain first gathers the best of all, and then hands it round.
bool RescueChains(const Target& target, std::span<const std::unique_ptr<Chain>> chains,
                  std::span<const Recorder> trials) {
  const auto best = static_cast<std::size_t>(
      std::ranges::max_element(trials, {}, &Recorder::mean_energy) - trials.begin());
  bool has_moved = false;
  for (const bool gathers : {true, false}) {
    for (std::size_t i = 0; i < chains.size(); ++i) {
      const auto [to, from] = gathers ? std::pair(best, i) : std::pair(i, best);
      if (to != from && Graft(target, *chains[to], trials[to], chains[from]->state()))
        has_moved = true;
    }
  }
  return has_moved;
}

}  // namespace mvdb
