#pragma once

#include <memory>

#include "index/sampling/chain.h"
#include "index/sampling/statistics/chain_statistics.h"
#include "index/sampling/statistics/recorder.h"

namespace mvdb {

/// The kChains chains of one target, which step together.
struct Chains {
  /// Each takes some steps, and tells its recorder of them if there are recorders.
  void Advance(std::size_t steps, std::span<Recorder> recorders = {});
  /// The sum of Chain::work.
  double work() const;
  std::uint64_t round_trips() const;

  std::vector<std::unique_ptr<Chain>> members;
  unsigned threads = 1;
  /// Of each chain's ladder; 1 without tempering.
  std::size_t rungs = 1;
  /// By variable: whether the chains kept it apart before they were tempered.
  std::vector<bool> was_trapped;
};

struct BurnInPlan {
  /// The most steps of each chain that would be of use.
  double steps = 0;
  /// What the whole run may tick, of which the burn-in takes a share.
  double work = 0;
  unsigned threads = 1;
};

/// Starts the chains far apart, and runs them until they are fit to be recorded. Those that are
/// left in different modes are rescued or tempered.
Chains BurnIn(Target& target, const BurnInPlan& plan, Random& random, Budget& budget);

}  // namespace mvdb
