#include "index/sampling/network_state.h"

namespace mvdb {

NetworkState::NetworkState(const Network& evaluated, const std::vector<bool>& start, Budget& budget)
    : network(&evaluated),
      values(evaluated.wire_count(), kUnknown),
      falses(values.size()),
      unknowns(values.size()),
      energies(evaluated.energies),
      bans(evaluated.bans),
      memory(budget) {
  memory.Cover(BytesOf(values, falses, unknowns, energies, bans));
  for (std::size_t wire = 0; wire < values.size(); ++wire)
    unknowns[wire] = static_cast<std::uint32_t>(network->inputs[wire].size());
  for (std::uint32_t variable = 0; variable < start.size(); ++variable)
    Set(variable, start[variable] ? kTrue : kFalse);
}

/// Each wire tells its readers of one change at a time, so the order in which they hear is free.
void NetworkState::Set(std::uint32_t wire, Truth value) {
  while (true) {
    const Truth old = std::exchange(values[wire], value);
    const auto change = [&](std::uint32_t counted) {
      return (value == counted ? 1 : 0) - (old == counted ? 1 : 0);
    };
    if (value == kUnknown && old != kUnknown && network->IsStrong(wire))
      opened.emplace_back(wire, old);
    energy += energies[wire] * change(kTrue);
    violations += ((bans[wire] >> value) & 1) - ((bans[wire] >> old) & 1);
    for (const Network::Literal reader : network->readers[wire]) {
      const std::uint32_t gate = reader / 2;
      falses[gate] += change(reader % 2);
      unknowns[gate] += change(kUnknown);
      if (Implied(gate) != values[gate]) pending.push_back(gate);
    }
    if (pending.empty()) return;
    wire = pending.back();
    pending.pop_back();
    value = Implied(wire);
  }
}

double NetworkState::GainOfFlip(std::uint32_t variable) {
  if (bans[variable] != 0) return -kInfinity;
  const Truth value = values[variable];
  double gain = value == kTrue ? -energies[variable] : energies[variable];
  for (const Network::Literal reader : network->readers[variable]) {
    const std::uint32_t gate = reader / 2;
    const std::uint32_t fails = value == reader % 2 ? 1 : 0;
    if (falses[gate] != fails) [[likely]]
      continue;
    if (bans[gate] != 0 && network->inputs[gate].back() / 2 < network->variables.size())
      return -kInfinity;
    gain += fails != 0 ? energies[gate] : -energies[gate];
    if (bans[gate] == 0 && network->readers[gate].empty()) continue;
    // The change runs on through other gates, so it is tried out.
    const double before = energy;
    Flip(variable);
    gain = violations > 0 ? -kInfinity : energy - before;
    Flip(variable);
    energy = before;
    break;
  }
  return gain;
}

}  // namespace mvdb
