#pragma once

#include <span>

#include "base/lineage.h"
#include "index/sampling/statistics/chain_statistics.h"

namespace mvdb {

/// Worlds that chains have visited, over some variables that are independent of all others.
class Worlds {
 public:
  virtual ~Worlds() = default;

  /// Of each chain. A word has a bit for each of 64 worlds.
  virtual std::size_t words() = 0;
  /// That of an event over several of the variables is the largest of theirs.
  virtual MixingDoubt DoubtAbout(VariableId variable) = 0;
  /// From all the steps, which may be more than the worlds that were kept.
  virtual Estimate EstimateOf(VariableId variable) = 0;
  /// Fills `trace` with as many of the first words of each chain, chain after chain.
  virtual void Read(VariableId variable, std::span<std::uint64_t> trace) = 0;
};

}  // namespace mvdb
