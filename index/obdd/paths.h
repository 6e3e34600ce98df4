#pragma once

#include <cstdint>
#include <utility>
#include <vector>

#include "base/random.h"
#include "index/estimate.h"
#include "index/infer/index_reader.h"

namespace mvdb {

// A world of one partition is a path through its levels. Every path meets every variable, so the
// tuples that a reduced OBDD would skip are decided, and counted, like any other.

/// Finds most likely paths by Viterbi's algorithm, reusing its memory.
class BestPathFinder {
 public:
  explicit BestPathFinder(Budget& budget) : ticker_(budget), memory_(budget) {}

  /// Sets the variables of `count` levels from `cursor` on, and returns the path's probability.
  Scaled Take(LevelCursor cursor, std::uint32_t count, World& world);

 private:
  Ticker ticker_;
  Reservation memory_;
  std::vector<Scaled> best_;
  std::vector<Scaled> next_best_;
  /// For each level's variable, where the choices of the level after it begin.
  std::vector<std::pair<VariableId, std::size_t>> levels_;
  /// For each node, its best parent's place and then the branch taken from it.
  std::vector<std::uint32_t> choices_;
};

/// Sets the variables of `count` levels along a random path, each with its own probability.
void TakeRandomPath(LevelCursor cursor, std::uint32_t count, Random& random, World& world);

}  // namespace mvdb
