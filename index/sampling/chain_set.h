#pragma once

#include <memory>

#include "base/log.h"
#include "index/partition.h"
#include "index/sampling/chain.h"
#include "index/sampling/recorder.h"
#include "index/sampling/worlds.h"
#include "index/sat/hard_constraints.h"

namespace mvdb {

struct SamplingOptions {
  /// Over all chains, not counting their burn-in. With 0 they run until every variable's interval
  /// is within `tolerance`. Either way they stop after about `seconds`.
  std::uint64_t steps = 0;
  std::uint64_t seed = 0;
  double tolerance = 0;
  double seconds = 0;
  unsigned threads = 1;
  /// For the worlds that are kept.
  double bytes = tuning::kStoredWorldBytes;
};

/// The chains over one network. They start far apart, and run when their worlds are first read.
class ChainSet final : public Partition, public Worlds {
 public:
  ChainSet(const GateSource& gates, std::span<const Factor> factors, VariableSource& source,
           SamplingOptions options, Budget& budget);

  /// All else needs it to be true.
  bool HasWorld() { return !constraints_ || constraints_->HasWorld(); }

  std::size_t words() override { return Recorded()[0].words(); }
  bool is_mixed() override { return !Recorded().empty() && is_mixed_; }
  Estimate EstimateOf(VariableId variable) override;
  void Read(VariableId variable, std::span<std::uint64_t> trace) override;
  std::uint64_t steps() { return kChains * static_cast<std::uint64_t>(Recorded()[0].steps()); }
  /// Of each chain's ladder; 1 without tempering.
  std::size_t rungs() const { return rungs_; }

  std::vector<VariableId> Variables() override { return network_.variables; }
  Mass Marginal(VariableId variable) override;
  void AddTo(TreePlanner& planner, std::span<const VariableId> variables) override;
  /// By simulated annealing.
  std::optional<Scaled> TakeBest(World& world) override;
  /// The next chain's world, some steps on.
  void Draw(Random& random, World& world) override;

 private:
  std::vector<bool> RandomWorld(double density);
  std::vector<bool> FavouredWorld();
  void FillSets(bool by_weight, std::vector<bool>& world);
  std::unique_ptr<Chain> Start(std::size_t number);
  void BurnIn();
  void Temper(std::size_t steps);
  void Advance(std::size_t steps, std::span<Recorder> recorders);
  std::span<const Recorder> Recorded();
  bool MeetsTolerance(std::span<const Recorder> recorders) const;
  bool IsMixed(std::span<const Recorder> recorders) const;
  std::size_t PlaceOf(VariableId variable) const;
  void CopyWorld(const Chain& chain, World& world) const;

  std::vector<Factor> factors_;
  Network network_;
  Structure structure_;
  /// Only if a start needs a search.
  std::optional<HardConstraints> constraints_;
  SamplingOptions options_;
  Budget* budget_;
  Random random_;
  Stopwatch watch_;
  std::vector<std::unique_ptr<Chain>> chains_;
  std::vector<Recorder> recorders_;
  std::size_t rungs_ = 1;
  /// Whether the chains had not met before they were tempered.
  bool were_apart_ = false;
  bool needs_tempering_ = false;
  bool is_mixed_ = false;
  std::size_t draws_ = 0;
  Reservation memory_;
};

}  // namespace mvdb
