#pragma once

#include <algorithm>
#include <cmath>

#include "base/numbers/random.h"
#include "index/sampling/network/network_state.h"

namespace mvdb {

/// The most sets or records that a structured move takes at once, and the outcomes that it may
/// list.
inline constexpr std::size_t kLargestStructuredBlock = 4;
inline constexpr std::ptrdiff_t kStructuredBlockNodes = 256;

/// Lets a move think of the variables' own weights alone. What it proposes by those, reversibly, is
/// then accepted by what all the other factors say.
class Proposer {
 public:
  /// A move proposes by log odds up to the size of `most`, and accepts by the true ones.
  explicit Proposer(Random& random, double most = 100) : random_(&random), most_(most) {}

  /// Whether the energies may have changed. A state is only tilted at an inverse temperature
  /// below 1.
  bool Begin(NetworkState& state, double beta) {
    state_ = &state;
    if (!energies_.empty() && beta == 1 && beta_ == 1) return false;
    beta_ = beta;
    energies_.resize(state.network->variables.size());
    for (std::size_t i = 0; i < energies_.size(); ++i) {
      const Network::Bans bans = state.network->bans[i];
      const double fixed = bans == 1U << NetworkState::kFalse ? most_ : -most_;
      energies_[i] = bans != 0 ? fixed : std::clamp(beta * state.energies[i], -most_, most_);
    }
    return true;
  }

  bool Holds(std::uint32_t variable) const { return state_->Holds(variable); }
  double EnergyOf(std::uint32_t variable) const { return energies_[variable]; }

  /// Flips all of some distinct variables, or none.
  bool Try(std::span<const std::uint32_t> flips) {
    const double before = state_->energy;
    double expected = 0;
    for (const std::uint32_t variable : flips) {
      Tick(state_->network->readers[variable].size());
      expected += Holds(variable) ? -energies_[variable] : energies_[variable];
      state_->Flip(variable);
    }
    const double surplus = (beta_ * (state_->energy - before)) - expected;
    if (state_->violations == 0 && (surplus >= 0 || random_->Uniform() < std::exp(surplus)))
      return true;
    for (const std::uint32_t variable : flips) state_->Flip(variable);
    state_->energy = before;
    return false;
  }

  /// Whether an outcome takes the place of the one chosen so far, which it does with its share of
  /// `log_total`, the weight of all up to it.
  bool Prefers(double energy, double& log_total) {
    const double ratio = std::exp(-std::abs(log_total - energy));
    const bool is_larger = energy > log_total;
    log_total = std::max(log_total, energy) + std::log1p(ratio);
    return random_->Uniform() * (1 + ratio) < (is_larger ? 1 : ratio);
  }

 private:
  Random* random_;
  double most_;
  NetworkState* state_ = nullptr;
  double beta_ = 1;
  std::vector<double> energies_;
};

}  // namespace mvdb
