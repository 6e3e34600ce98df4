#include "index/sampling/mixing.h"

#include <algorithm>

#include "base/running/work.h"

namespace mvdb {
namespace {

/// A trapped tuple of a matching or a clustering may be all that keeps its rivals from holding.
void MarkRivals(const Network& network, std::span<const Recorder> recorders,
                std::vector<bool>& marks) {
  const std::vector<bool> before = marks;
  std::vector<bool> never_holds(marks.size());
  for (std::size_t variable = 0; variable < marks.size(); ++variable)
    never_holds[variable] = std::ranges::all_of(
        recorders, [&](const Recorder& own) { return own.CountOf(variable) == 0; });
  const auto mark_among = [&](std::span<const std::uint32_t> variables) {
    Tick(variables.size());
    if (std::ranges::none_of(variables, [&](std::uint32_t own) { return before[own]; })) return;
    for (const std::uint32_t variable : variables)
      marks[variable] = marks[variable] || never_holds[variable];
  };
  for (const Network::Choice& choice : network.choices) mark_among(choice.members);
  for (std::size_t set = 0; set < network.matching.size(); ++set) mark_among(network.matching[set]);
  std::vector<std::uint32_t> variables;
  for (std::size_t record = 0; record < network.clustering.size(); ++record) {
    variables.resize(network.clustering[record].size());
    std::ranges::transform(network.clustering[record], variables.begin(), &RecordEdge::variable);
    mark_among(variables);
  }
  for (auto gate = static_cast<std::uint32_t>(marks.size()); gate < network.node_count(); ++gate) {
    if (network.bans[gate] == 0 || !network.IsFlat(gate)) continue;
    variables.clear();
    for (const Network::Literal input : network.inputs[gate]) variables.push_back(input / 2);
    mark_among(variables);
  }
}

/// Marks whole groups, but for those with special moves, where the chains' own spread shows how far
/// a trapped tuple reaches.
void MarkGroups(const Network& network, const Structure& structure, const SolvedGroups& solved,
                std::vector<bool>& marks) {
  std::vector<bool> is_tied(network.node_count());
  for (std::size_t node = 0; node < is_tied.size(); ++node)
    is_tied[node] = structure.is_unexplained[node] || solved.is_solved[node];
  DisjointSets groups = network.Connect(is_tied);
  for (std::uint32_t variable = 0; variable < marks.size(); ++variable) {
    if (marks[variable]) marks[groups.Find(variable)] = true;
  }
  for (std::uint32_t variable = 0; variable < marks.size(); ++variable)
    marks[variable] = marks[groups.Find(variable)];
  // A group may hold some bound variables in any way, and nothing says how far that reaches.
  bool holds_bound = false;
  for (std::size_t i = 0; i < marks.size(); ++i)
    holds_bound = holds_bound || (marks[i] && network.is_bound[i] && structure.is_unexplained[i]);
  for (std::size_t i = 0; holds_bound && i < marks.size(); ++i)
    marks[i] = marks[i] || network.is_bound[i];
}

/// The sum of the sizes of the log weights that read both a marked variable and another.
double EnergyAcross(const Network& network, const std::vector<bool>& marks) {
  constexpr std::uint8_t kBoth = 3;
  std::vector<std::uint8_t> sides(network.node_count());
  double energy = 0;
  Tick(network.inputs.items.size());
  for (std::size_t node = 0; node < sides.size(); ++node) {
    if (node < marks.size()) sides[node] = marks[node] ? 1 : 2;
    for (const Network::Literal input : network.inputs[node]) sides[node] |= sides[input / 2];
    if (sides[node] == kBoth) energy += std::abs(network.energies[node]);
  }
  return energy;
}

}  // namespace

/// Turning a node true gains its own log weight, and may or may not turn each gate that reads it.
std::vector<std::array<double, 2>> BoundsByOdds(const Network& network) {
  std::vector<std::array<double, 2>> gains(network.node_count());
  for (std::size_t node = gains.size(); node-- > 0;) {
    auto& [least, most] = gains[node] = {network.energies[node], network.energies[node]};
    Tick(network.readers[node].size());
    for (const Network::Literal reader : network.readers[node]) {
      const auto [low, high] = gains[reader / 2];
      least += std::min(0.0, reader % 2 == 0 ? low : -high);
      most += std::max(0.0, reader % 2 == 0 ? high : -low);
    }
    if (network.bans[node] != 0)
      least = most = network.bans[node] == 1U << NetworkState::kTrue ? -kInfinity : kInfinity;
  }
  gains.resize(network.variables.size());
  for (std::size_t i = 0; i < gains.size(); ++i) {
    if (network.is_bound[i] && network.bans[i] == 0)
      gains[i] = {-kInfinity, network.clustering.size() > 0 ? kInfinity : gains[i][1]};
  }
  for (auto& [least, most] : gains) {
    constexpr double kRounding = 1e-9;
    least = 1 / (1 + std::exp(kRounding - least));
    most = 1 / (1 + std::exp(-kRounding - most));
  }
  return gains;
}

bool EnergiesDisagree(std::span<const Recorder> recorders, double slack) {
  ByChain means{};
  ByChain variances{};
  std::ranges::transform(recorders, means.begin(), &Recorder::mean_energy);
  std::ranges::transform(recorders, variances.begin(), &Recorder::energy_variance);
  return ChainsDisagree(means, variances, slack);
}

std::vector<bool> FindTrapped(std::span<const Recorder> recorders, std::size_t variables) {
  // The second term is for the noise of a short run.
  const double gap = 0.25 + (1.5 / std::sqrt(recorders[0].steps()));
  std::vector<bool> is_trapped(variables);
  for (std::size_t variable = 0; variable < variables; ++variable) {
    double highest = 0;
    double lowest = 1;
    for (const Recorder& recorder : recorders) {
      const auto [earlier, later] = recorder.HalvesOf(variable);
      highest = std::max(highest, std::min(earlier, later));
      lowest = std::min(lowest, std::max(earlier, later));
    }
    is_trapped[variable] = highest - lowest > gap;
  }
  return is_trapped;
}

Doubts::Doubts(const Network& network, const Structure& structure, const SolvedGroups& solved,
               std::span<const Recorder> recorders, std::vector<bool> unmixed)
    : is_unknown_(std::move(unmixed)),
      rest_{EnergiesMatter(network) && EnergiesDisagree(recorders)} {
  if (std::ranges::count(is_unknown_, true) == 0) return;
  MarkRivals(network, recorders, is_unknown_);
  MarkGroups(network, structure, solved, is_unknown_);
  // Each factor may pull one way where the chains are, and the other way where the truth is.
  rest_.log_odds = 2 * EnergyAcross(network, is_unknown_);
}

}  // namespace mvdb
