#pragma once

#include <optional>

#include "base/graphs/hypergraph.h"
#include "base/numbers/random.h"
#include "base/running/work.h"

namespace mvdb {

struct MinFillOptions {
  /// Vertices to take first, whatever they cost.
  std::span<const Vertex> prefix;
  /// The vertices from this number on are never taken.
  Vertex first_pinned = kNoVertex;
  /// Whether an edge counts by the sizes of its ends.
  bool weighted = true;
  /// Each score is multiplied by up to 1 plus this.
  double noise = 0;
  /// It gives up once the entries pass this.
  double cap = 0;
  /// It also gives up when these are spent.
  StepBudget steps;
};

struct CostedOrder {
  VertexOrder order;
  double entries = 0;
};

/// Always takes the vertex whose elimination would join the fewest pairs of its neighbours. The
/// counts are kept up to date edge by edge (Kask, Gelfand, Otten and Dechter, 2011), so a run costs
/// about its fill times a degree, and a hub costs nothing.
std::optional<CostedOrder> MinFill(const Hypergraph& graph, const MinFillOptions& options,
                                   Random& random);

}  // namespace mvdb
