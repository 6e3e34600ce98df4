#pragma once

#include <cmath>
#include <cstdint>
#include <vector>

#include "base/work.h"
#include "index/sampling/block_mover.h"
#include "index/sampling/network_state.h"
#include "index/sampling/swap_mover.h"

namespace mvdb {

/// A Markov chain over the worlds of a network in which every hard factor holds.
///
/// A step is a Gibbs sweep over single variables, then swaps and exactly solved blocks, which get
/// past hard constraints and strong weights. Each kind of move leaves the exact distribution
/// unchanged. MC-SAT would need a uniform sampler of solutions, and the usual SampleSAT is biased
/// by an unknown amount.
class Chain {
 public:
  /// Every hard factor holds in `start`.
  Chain(const Network& network, const std::vector<bool>& start, std::uint64_t seed, Budget& budget)
      : state_(network, start, budget),
        random_(seed),
        swaps_(state_, random_),
        blocks_(state_, random_) {}

  /// Raises all weights to the power `sharpness`, which a search for the best world increases.
  void Step(double sharpness = 1) {
    for (std::uint32_t variable = 0; variable < state_.network->variables.size(); ++variable) {
      Tick(1 + (state_.network->readers[variable].size() / 16));
      if (random_.Uniform() * (1 + std::exp(-sharpness * state_.GainOfFlip(variable))) < 1)
        state_.Flip(variable);
    }
    swaps_.Step(sharpness);
    blocks_.Step(sharpness);
  }

  const NetworkState& state() const { return state_; }

 private:
  NetworkState state_;
  Random random_;
  SwapMover swaps_;
  BlockMover blocks_;
};

}  // namespace mvdb
