#include "index/sampling/network/network_state.h"

namespace mvdb {

NetworkState::NetworkState(const Network& evaluated, const std::vector<bool>& start, Budget& budget)
    : network(&evaluated),
      values(evaluated.node_count(), kUnknown),
      falses(values.size()),
      unknowns(values.size()),
      energies(evaluated.energies),
      bans(evaluated.bans),
      memory(budget) {
  memory.Cover(BytesOf(values, falses, unknowns, energies, bans));
  for (std::size_t node = 0; node < values.size(); ++node)
    unknowns[node] = static_cast<std::uint32_t>(network->inputs[node].size());
  for (std::uint32_t variable = 0; variable < start.size(); ++variable)
    Announce(variable, start[variable] ? kTrue : kFalse);
  Settle();
}

NetworkState::Change NetworkState::Assign(std::uint32_t node, Truth value) {
  const Truth old = std::exchange(values[node], value);
  const Change change{(value == kFalse) - (old == kFalse), (value == kTrue) - (old == kTrue),
                      (value == kUnknown) - (old == kUnknown)};
  if (change[kUnknown] > 0 && network->IsStrong(node)) opened.emplace_back(node, old);
  energy += energies[node] * change[kTrue];
  violations += ((bans[node] >> value) & 1) - ((bans[node] >> old) & 1);
  return change;
}

void NetworkState::Announce(std::uint32_t node, Truth value) {
  const Change change = Assign(node, value);
  Tick(2 * network->readers[node].size());
  for (const Network::Literal reader : network->readers[node]) {
    const std::uint32_t gate = reader / 2;
    falses[gate] += change[reader % 2];
    unknowns[gate] += change[kUnknown];
    if (Implied(gate) == values[gate]) continue;
    network->readers[gate].empty() ? void(Assign(gate, Implied(gate))) : pending.push(gate);
  }
}

/// Gates that others read wait in a heap, so that each hears from all its inputs before it speaks.
void NetworkState::Settle() {
  while (!pending.empty()) {
    const std::uint32_t gate = pending.top();
    pending.pop();
    Tick(8);
    if (Implied(gate) != values[gate]) Announce(gate, Implied(gate));
  }
}

void NetworkState::Tilt(std::span<const double> tilt, double scale) {
  for (std::size_t variable = 0; variable < tilt.size(); ++variable)
    energies[variable] = network->energies[variable] + (scale * tilt[variable]);
  Tick(values.size());
  energy = 0;
  for (std::size_t node = 0; node < values.size(); ++node)
    energy += values[node] == kTrue ? energies[node] : 0;
}

double NetworkState::GainOfFlip(std::uint32_t variable, Heat heat) {
  const bool is_hard = heat.penalty == kInfinity;
  if (is_hard && bans[variable] != 0) return -kInfinity;
  const Truth value = values[variable];
  double gain = 0;
  std::int64_t broken = 0;
  const auto turn = [&](std::uint32_t node, bool to_true) {
    gain += to_true ? energies[node] : -energies[node];
    broken += (to_true ? 1 : -1) * (((bans[node] >> kTrue) & 1) - ((bans[node] >> kFalse) & 1));
  };
  turn(variable, value == kFalse);
  for (const Network::Literal reader : network->readers[variable]) {
    const std::uint32_t gate = reader / 2;
    const std::uint32_t fails = value == reader % 2 ? 1 : 0;
    if (falses[gate] != fails) [[likely]]
      continue;
    Tick(2);
    if (bans[gate] != 0 && is_hard && network->IsFlat(gate)) return -kInfinity;
    turn(gate, fails != 0);
    if (network->readers[gate].empty() || (heat.penalty == 0 && !network->under_soft[gate]))
      continue;
    // The change runs on through other gates, so it is tried out.
    const double before = energy;
    broken = -violations;
    Flip(variable);
    gain = energy - before;
    broken += violations;
    Flip(variable);
    energy = before;
    break;
  }
  return (heat.beta * gain) - (broken == 0 ? 0 : heat.penalty * static_cast<double>(broken));
}

std::vector<bool> NetworkState::world() const {
  std::vector<bool> world(network->variables.size());
  for (std::uint32_t variable = 0; variable < world.size(); ++variable)
    world[variable] = Holds(variable);
  return world;
}

}  // namespace mvdb
