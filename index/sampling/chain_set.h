#pragma once

#include <memory>

#include "config/tuning.h"
#include "index/sampling/burn_in.h"
#include "index/sampling/mixing.h"
#include "index/sampling/statistics/worlds.h"
#include "index/stored/partition.h"

namespace mvdb {

struct SamplingOptions {
  /// Over all chains, not counting their burn-in. With 0 they run until every variable's interval
  /// is within `tolerance`.
  std::uint64_t steps = 0;
  std::uint64_t seed = 0;
  double tolerance = 0;
  /// What the run may tick, over all its threads.
  double work = 0;
  unsigned threads = 1;
  /// For the worlds that are kept.
  double bytes = tuning.stored_world_bytes;
};

/// The chains over one network. They start far apart, and run when their worlds are first read.
class ChainSet final : public Partition, public Worlds {
 public:
  ChainSet(const GateSource& gates, std::span<const Factor> factors, VariableSource& source,
           SamplingOptions options, Budget& budget);

  /// All else needs it to be true.
  bool HasWorld() { return target_.HasWorld(); }

  std::size_t words() override { return Recorded()[0].words(); }
  MixingDoubt DoubtAbout(VariableId variable) override;
  Estimate EstimateOf(VariableId variable) override;
  void Read(VariableId variable, std::span<std::uint64_t> trace) override;
  std::uint64_t steps() { return kChains * static_cast<std::uint64_t>(Recorded()[0].steps()); }
  /// Of each chain's ladder; 1 without tempering.
  std::size_t rungs() const { return chains_.rungs; }
  double work() const { return chains_.work(); }

  std::vector<VariableId> Variables() override { return target_.network.variables; }
  Mass Marginal(VariableId variable) override;
  bool AddTo(TreePlanner& planner, std::span<const VariableId> variables) override;
  std::optional<Scaled> TakeBest(World& world) override;
  bool has_proven_best() const override { return has_proven_best_; }
  /// The next chain's world, some steps on.
  void Draw(Random& random, World& world) override;

 private:
  std::size_t variable_count() const { return target_.network.variables.size(); }
  Chains& Started();
  std::span<const Recorder> Recorded();
  bool MeetsTolerance(std::span<const Recorder> recorders) const;
  void CopyWorld(const std::vector<bool>& own, World& world) const;

  std::vector<Factor> factors_;
  SamplingOptions options_;
  Target target_;
  std::vector<std::array<double, 2>> bounds_;
  Budget* budget_;
  Random random_;
  Chains chains_;
  std::vector<Recorder> recorders_;
  Doubts doubts_;
  std::size_t draws_ = 0;
  bool has_proven_best_ = false;
  Reservation memory_;
};

}  // namespace mvdb
