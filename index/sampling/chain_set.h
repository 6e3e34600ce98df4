#pragma once

#include <algorithm>
#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "index/partition.h"
#include "index/sampling/chain.h"
#include "index/sampling/chain_statistics.h"
#include "index/sampling/network.h"
#include "index/sat/hard_constraints.h"

namespace mvdb {

struct SamplingOptions {
  /// Over all the chains of one network, not counting their burn-in.
  std::uint64_t steps = 0;
  std::uint64_t seed = 0;
};

/// The chains over one network. They start far apart, from nearly empty worlds to nearly full ones.
class ChainSet final : public Partition {
 public:
  ChainSet(const GateSource& gates, std::span<const Factor> factors, VariableSource& source,
           SamplingOptions options, Budget& budget);

  bool HasWorld() { return constraints_.HasWorld(); }

  /// A bit for each recorded step, chain after chain. The first call runs the chains.
  std::span<const std::uint64_t> Trace(VariableId variable);
  /// Whether the chains' worlds differ in weight, which taints whatever is read from them. Needs
  /// Trace.
  bool disagree() const { return disagree_; }
  static std::size_t RecordedSteps(SamplingOptions options) {
    return options.steps / kChains * kChains;
  }

  std::vector<VariableId> Variables() override { return network_.variables; }
  Mass Marginal(VariableId variable) override;
  void AddTo(TreePlanner& planner, std::span<const VariableId> variables) override;
  /// By simulated annealing.
  std::optional<Scaled> TakeBest(World& world) override;
  /// The next chain's world, some steps on.
  void Draw(Random& random, World& world) override;

 private:
  std::unique_ptr<Chain> Start(std::size_t number, std::size_t burn_in);
  void Record();
  void CopyWorld(const Chain& chain, World& world) const;

  std::vector<Factor> factors_;
  Network network_;
  HardConstraints constraints_;
  Budget* budget_;
  Random random_;
  /// The recorded steps of one chain.
  std::size_t length_;
  std::size_t words_;
  std::vector<std::uint64_t> traces_;
  bool disagree_ = false;
  std::vector<std::unique_ptr<Chain>> running_;
  std::size_t draws_ = 0;
  Reservation memory_;
};

}  // namespace mvdb
