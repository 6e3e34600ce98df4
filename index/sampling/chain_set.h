#pragma once

#include <memory>

#include "base/log.h"
#include "index/stored/partition.h"
#include "index/sampling/chain.h"
#include "index/sampling/mixing.h"
#include "index/sampling/tilts.h"
#include "index/sampling/statistics/worlds.h"

namespace mvdb {

struct SamplingOptions {
  /// Over all chains, not counting their burn-in. With 0 they run until every variable's interval
  /// is within `tolerance`.
  std::uint64_t steps = 0;
  std::uint64_t seed = 0;
  double tolerance = 0;
  /// The run is planned for this time, at a fixed number of steps a second. The clock only ends it,
  /// after this time or after `most_seconds`.
  double seconds = 0;
  double most_seconds = kInfinity;
  unsigned threads = 1;
  /// For the worlds that are kept.
  double bytes = tuning::kStoredWorldBytes;
};

/// The chains over one network. They start far apart, and run when their worlds are first read.
///
/// The burden of proof is on them. A variable counts as mixed only if no two chains have kept it
/// apart, and if it has moved, is proven fixed, or has odds that bound it.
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
  std::size_t rungs() const { return rungs_; }

  std::vector<VariableId> Variables() override { return target_.network.variables; }
  Mass Marginal(VariableId variable) override;
  void AddTo(TreePlanner& planner, std::span<const VariableId> variables) override;
  /// By simulated annealing.
  std::optional<Scaled> TakeBest(World& world) override;
  /// The next chain's world, some steps on.
  void Draw(Random& random, World& world) override;

 private:
  std::size_t variable_count() const { return target_.network.variables.size(); }
  std::unique_ptr<Chain> Start(const Tilt& tilt);
  double AffordableSteps();
  /// By the clock, until this share of the time is used.
  double SecondsLeft(double share = 1) const {
    return (share * std::min(options_.seconds, options_.most_seconds)) - watch_.Seconds();
  }
  void BurnIn();
  void Temper(std::size_t steps, double affordable);
  std::uint64_t Descents() const;
  void Advance(std::size_t steps, std::span<Recorder> recorders);
  std::span<const Recorder> Recorded();
  bool MeetsTolerance(std::span<const Recorder> recorders) const;
  std::vector<bool> FindUnmixed(std::span<const Recorder> recorders);
  void MarkFrozen(std::span<const Recorder> recorders, std::vector<bool>& marks);
  void CopyWorld(const Chain& chain, World& world) const;

  std::vector<Factor> factors_;
  SamplingOptions options_;
  Target target_;
  std::vector<std::array<double, 2>> bounds_;
  Budget* budget_;
  Random random_;
  Stopwatch watch_;
  std::vector<std::unique_ptr<Chain>> chains_;
  std::vector<Recorder> recorders_;
  std::size_t rungs_ = 1;
  /// By variable: whether the chains kept it apart before they were tempered.
  std::vector<bool> was_trapped_;
  Doubts doubts_;
  std::size_t draws_ = 0;
  Reservation memory_;
};

}  // namespace mvdb
