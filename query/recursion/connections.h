#pragma once

#include <span>
#include <vector>

#include "base/graphs/hypergraph.h"
#include "query/recursion/sharing_gates.h"

namespace mvdb {

/// A term of a linear equation: `to` holds where `factor` and `from` do. A `from` of kSource needs
/// nothing.
struct LinearTerm {
  static constexpr Vertex kSource = kNoVertex;

  Vertex to = 0;
  Vertex from = kSource;
  Formula factor;
};

/// Solves linear equations by passing messages up and down the elimination tree of `order`. A
/// message says which vertices on the boundary of a part of the graph are joined within it.
///
/// That takes more gates than plain elimination. But each unknown's formula is then one pass over a
/// tree, and its messages are transitively closed, so that few of their values can occur: for links
/// that go both ways, the partitions of the boundary. Sparse elimination can exploit that.
std::vector<Formula> SolveByConnections(std::span<const LinearTerm> links, const VertexOrder& order,
                                        SharingGates& gates);

}  // namespace mvdb
