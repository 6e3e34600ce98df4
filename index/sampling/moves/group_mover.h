#pragma once

#include "index/sampling/moves/solved_groups.h"
#include "index/sampling/network/network_state.h"

namespace mvdb {

/// Resamples each solved group as one block.
///
/// Whatever a factor outside the group says of one of its variables, given the rest of the world,
/// goes into that variable's odds, and the group is then drawn exactly. That is a Gibbs step. If a
/// factor that is not compiled reads several of its variables, the odds are only near the truth,
/// and the draw is accepted by the rule of Metropolis and Hastings. A group that is too costly to
/// weigh at each step keeps the odds that it had at the last call of Adapt, under the same rule.
class GroupMover {
 public:
  GroupMover(const SolvedGroups& solved, Random& random);

  /// Gives each group's variables in `world` values that its hard factors allow, by `log_odds`.
  void Start(std::span<const double> log_odds, std::vector<bool>& world);
  /// Fits the proposals to the present world. No step that is recorded may come before the last
  /// call.
  void Adapt(const NetworkState& state);
  void Step(NetworkState& state, double beta);
  /// By node: whether its group's draws are Gibbs steps, so that it needs no other move.
  const std::vector<bool>& covers() const { return covers_; }

 private:
  struct Group {
    const SolvedGroup* solved;
    std::unique_ptr<GroupSampler> sampler;
    /// The values that its variables are taken to have while the odds of one are found. They must
    /// not follow the chain, or a proposal would depend on where it starts.
    std::vector<bool> reference;
    /// Those that the sampler was last weighed with.
    std::vector<double> log_odds;
    bool is_stale = true;
    /// Whether its draws were Gibbs steps before the last call of Adapt, and whether they have been
    /// since. If not, it also resamples parts of itself, which are accepted more often.
    bool was_exact = false;
    bool is_exact = false;
  };

  void Weigh(Group& group, NetworkState& state, double beta, double share);
  void Resample(Group& group, NetworkState& state, double beta, double share);

  Random* random_;
  std::vector<Group> groups_;
  std::vector<bool> covers_;
  std::vector<bool> before_;
  std::vector<bool> after_;
};

}  // namespace mvdb
