#pragma once

#include <vector>

#include "base/containers.h"
#include "base/lineage.h"
#include "base/numbers/scaled.h"

namespace mvdb {

/// The indexes of a node's children among the nodes of the next level.
struct Branches {
  static constexpr std::uint32_t kFalse = ~std::uint32_t{0};
  static constexpr std::uint32_t kTrue = kFalse - 1;

  std::uint32_t low = kFalse;
  std::uint32_t high = kFalse;
};

/// A node's two edges, each with a weight or a probability.
struct BddNode {
  Branches branches;
  Scaled low;
  Scaled high;
};

/// The OBDD of one partition, laid out in levels.
///
/// An edge that skips a level is given a node on it, whose branches both lead on with the tuple's
/// own weights. Every path then meets every variable, so the nodes of one level are all the entry
/// points to a span, and section 4.1's formula holds as written. NV variables are not levels: each
/// has become a factor on an edge. After the last level, index 0 is the true sink.
struct Diagram {
  std::vector<VariableId> variables;
  Lists<BddNode> levels;
  /// For each node, the probability that a world's path passes through it.
  std::vector<Scaled> reachability;

  /// Turns weights on the edges into the probability of each branch given that its node is reached,
  /// and fills in reachability. Every number is then in [0, 1], and a partition that a query does
  /// not touch has cancelled already. Some path must have a positive weight. Returns that of all.
  Scaled Annotate();
};

}  // namespace mvdb
