#pragma once

#include <memory>

#include "index/sampling/moves/block_mover.h"
#include "index/sampling/moves/cluster_mover.h"
#include "index/sampling/moves/clustering_mover.h"
#include "index/sampling/moves/exclusion_mover.h"
#include "index/sampling/moves/group_mover.h"
#include "index/sampling/target.h"

namespace mvdb {

/// A Markov chain over the worlds of a network in which every hard factor holds.
///
/// A step is a Gibbs sweep, a draw of each solved group, moves for the network's structure, and
/// small enumerated blocks, which get past other hard constraints and strong weights. Each leaves
/// the exact distribution unchanged. MC-SAT would need a uniform sampler of solutions, and the
/// usual SampleSAT is biased by an unknown amount.
///
/// To cross between modes it may carry a *ladder* of ever hotter worlds, which trade places with
/// their neighbours in the non-reversible scheme of Syed, Bouchard-Côté, Deligiannidis and Doucet
/// (2022).
class Chain {
 public:
  /// Starts near the world that `tilt` favours, which has log odds for each variable.
  /// `is_greedy` is as for Target::WorldNear.
  Chain(Target& target, std::span<const double> tilt, std::uint64_t seed, Budget& budget,
        bool is_greedy = false);

  /// Starts in `world`, which the hard factors allow.
  Chain(const Target& target, const std::vector<bool>& world, std::uint64_t seed, Budget& budget);

  /// Raises all weights to the power `beta`, which is 1 if there is a ladder.
  void Step(double beta = 1);
  const NetworkState& state() const { return *rungs_.back().state; }
  /// What all its steps have ticked, on whatever thread.
  double work() const { return static_cast<double>(work_); }
  /// A step whose log weights are a `share` of the network's own, and for the rest those of `tilt`.
  void StepTilted(std::span<const double> tilt, double share);
  /// Goes from the tilt alone to the network's own weights, which keeps it in the mode that lies
  /// that way, if there is one.
  void FadeIn(std::span<const double> tilt, std::size_t steps);
  /// Flips some variables, to a world that the hard factors allow.
  void Jump(std::span<const std::uint32_t> flips) {
    for (const std::uint32_t variable : flips) rungs_.back().state->Flip(variable);
    clustering_.Forget();
  }
  /// Fits its moves to where it is. No step that is recorded may come before the last call.
  void Adapt() { groups_.Adapt(state()); }

  /// The inverse temperature of each rung, rising from 0 to 1.
  void SetLadder(std::span<const double> ladder);
  /// A ladder whose neighbours would all refuse a trade as often, about half of the time.
  std::vector<double> BetterLadder() const;
  /// The worlds that have come from the hottest rung to the coldest.
  std::uint64_t round_trips() const { return round_trips_; }

 private:
  struct Rung {
    std::unique_ptr<NetworkState> state;
    Heat heat;
    bool is_from_hottest = false;
    /// The sum of the chances that a trade with the next rung is refused.
    double refusals = 0;
  };

  Chain(const Target& target, std::uint64_t seed, Budget& budget);
  void Sweep(NetworkState& state, Heat heat, bool has_other_moves);
  void Trade();

  const Structure* structure_;
  Budget* budget_;
  Random random_;
  std::vector<Rung> rungs_;
  ExclusionMover sets_;
  ClusterMover clusters_;
  ClusteringMover clustering_;
  GroupMover groups_;
  BlockMover blocks_;
  std::uint64_t work_ = 0;
  std::uint64_t ladder_steps_ = 0;
  std::uint64_t round_trips_ = 0;
};

}  // namespace mvdb
