#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "base/containers.h"
#include "index/circuits/circuit.h"

// Candidate variable orders. Each suits one family of shapes, and each follows the circuit's
// structure: the variables' numbers only break ties.

namespace mvdb {

/// A circuit's variables, from the top level down.
using Order = std::vector<std::uint32_t>;

/// The variables as the circuit numbers them.
Order GivenOrder(const Circuit& circuit);

/// The most used variables first.
Order FrequencyOrder(const Circuit& circuit);

/// A depth-first walk of the formula that takes terms in the order of their `leading` variables.
/// Led by FrequencyOrder, it is the order of a hierarchical query: each R(x), then its S(x, y).
Order NestedOrder(const Circuit& circuit, std::span<const std::uint32_t> leading);

/// The ground interaction graph: a hyperedge for each set of variables that a formula ties closely.
struct InteractionGraph {
  explicit InteractionGraph(const Circuit& circuit);

  std::size_t variable_count() const { return edges_of.size(); }

  Lists<std::uint32_t> members;
  Lists<std::uint32_t> edges_of;
  /// A variable at the rim of each connected component, components in NestedOrder.
  std::vector<std::uint32_t> starts;
};

/// Cuthill and McKee's breadth-first order. Suits chains and bands.
Order BreadthFirstOrder(const InteractionGraph& graph);

/// Always places the variable that leaves the fewest placed ones waiting for a neighbour. Suits
/// grids and irregular graphs.
Order GreedyOrder(const InteractionGraph& graph);

struct TreePlan;
/// Follows the longest paths of the circuit's junction tree, and finishes each side branch where it
/// forks. On a tree of n variables about half of log n wait at once.
Order TreeOrder(const TreePlan& plan);

}  // namespace mvdb
