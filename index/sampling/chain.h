#pragma once

#include <memory>

#include "index/sampling/moves/block_mover.h"
#include "index/sampling/moves/cluster_mover.h"
#include "index/sampling/moves/exclusion_mover.h"

namespace mvdb {

/// A Markov chain over the worlds of a network in which every hard factor holds.
///
/// A step is a Gibbs sweep, moves for the network's structure, and exactly solved blocks, which get
/// past other hard constraints and strong weights. Each leaves the exact distribution unchanged.
/// MC-SAT would need a uniform sampler of solutions, and the usual SampleSAT is biased by an
/// unknown amount.
///
/// To cross between modes it may carry a *ladder* of ever hotter worlds, which trade places with
/// their neighbours in the non-reversible scheme of Syed, Bouchard-Côté, Deligiannidis and Doucet
/// (2022).
class Chain {
 public:
  /// Every hard factor holds in `start`.
  Chain(const Network& network, const Structure& structure, const std::vector<bool>& start,
        std::uint64_t seed, Budget& budget);

  /// Raises all weights to the power `sharpness`, which is 1 if there is a ladder.
  void Step(double sharpness = 1);
  const NetworkState& state() const { return *rungs_.back().state; }

  /// The sharpness of each rung, rising from 0 to 1.
  void SetLadder(std::span<const double> ladder);
  /// A ladder whose neighbours would all refuse a trade as often, about half of the time.
  std::vector<double> BetterLadder() const;
  /// The worlds that have come from the hottest rung to the coldest.
  std::uint64_t descents() const { return descents_; }

 private:
  struct Rung {
    std::unique_ptr<NetworkState> state;
    Heat heat;
    bool is_from_hottest = false;
    /// The sum of the chances that a trade with the next rung is refused.
    double refusals = 0;
  };

  void Sweep(NetworkState& state, Heat heat, bool skips_structure);
  void Trade();

  const Structure* structure_;
  Budget* budget_;
  Random random_;
  std::vector<Rung> rungs_;
  ExclusionMover sets_;
  ClusterMover clusters_;
  BlockMover blocks_;
  std::uint64_t ladder_steps_ = 0;
  std::uint64_t descents_ = 0;
};

}  // namespace mvdb
