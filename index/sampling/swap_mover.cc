#include "index/sampling/swap_mover.h"

#include <algorithm>
#include <cmath>
#include <span>

#include "base/work.h"

namespace mvdb {

SwapMover::SwapMover(NetworkState& state, Random& random) : state_(&state), random_(&random) {
  const Network& network = *state.network;
  for (std::uint32_t variable = 0; variable < network.variables.size(); ++variable) {
    const auto first = std::ssize(partners_.items);
    for (const Network::Literal reader : network.readers[variable]) {
      const std::span<const Network::Literal> inputs = network.inputs[reader / 2];
      if (network.bans[reader / 2] == 0 || inputs.size() != 2 ||
          inputs[1] / 2 >= network.variables.size())
        continue;
      partners_.items.emplace_back(inputs[inputs[0] / 2 == variable ? 1 : 0] / 2, reader);
    }
    std::sort(partners_.items.begin() + first, partners_.items.end());
    partners_.Close();
    if (!partners_[variable].empty()) swappable_.push_back(variable);
  }
}

/// Empty when the variable is free to flip alone, or is blocked in some other way.
SwapMover::Swap SwapMover::SwapOf(std::uint32_t variable) const {
  Swap swap;
  for (const auto& [partner, reader] : partners_[variable]) {
    const bool blocks = state_->falses[reader / 2] == 1 && state_->values[variable] == reader % 2;
    if (!blocks || (!swap.empty() && swap.back() == partner)) continue;
    if (swap.size() == 2) return {};
    swap.push_back(partner);
  }
  if (swap.size() == 2) {
    const auto others = partners_[swap[1]];
    auto other = others.begin();
    for (const auto& [partner, reader] : partners_[swap[0]]) {
      while (other != others.end() && other->first < partner) ++other;
      if (other == others.end() || other->first != partner || partner == variable) continue;
      swap.push_back(partner);
      break;
    }
    if (swap.size() == 2) return {};
  }
  if (!swap.empty()) swap.push_back(variable);
  std::ranges::sort(swap);
  return swap;
}

double SwapMover::WaysToPick(const Swap& swap) const {
  return static_cast<double>(std::ranges::count_if(
      swap, [&](std::uint32_t variable) { return SwapOf(variable) == swap; }));
}

void SwapMover::Try(const Swap& swap, double sharpness) {
  const double before = state_->energy;
  const double ways_there = WaysToPick(swap);
  for (const std::uint32_t variable : swap) state_->Flip(variable);
  if (state_->violations == 0 &&
      random_->Uniform() * ways_there <
          WaysToPick(swap) * std::exp(sharpness * (state_->energy - before)))
    return;
  for (const std::uint32_t variable : swap) state_->Flip(variable);
  state_->energy = before;
}

/// A swap costs some twenty times a variable's turn in the sweep, so few are tried.
void SwapMover::Step(double sharpness) {
  constexpr std::size_t kFewestTries = 16;
  for (std::size_t tries =
           std::max(swappable_.size() / 16, std::min(swappable_.size(), kFewestTries));
       tries > 0; --tries) {
    const std::uint32_t variable = swappable_[random_->Below(swappable_.size())];
    Tick(partners_[variable].size());
    if (const Swap swap = SwapOf(variable); !swap.empty()) Try(swap, sharpness);
  }
}

}  // namespace mvdb
