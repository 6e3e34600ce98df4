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

/// The most used variables first. Suits hubs that few others depend on separately.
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

/// Follows the longest paths of a spanning tree, and finishes each side branch where it forks. On
/// a tree of n variables about half of log n wait at once.
Order TreeOrder(const InteractionGraph& graph);

struct TreePlan;
/// The same walk over the junction tree of the circuit's own plan, which also suits what is only
/// like a tree.
Order TreeOrder(const TreePlan& plan);

/// Moves variables of `order` about, by simulated annealing for some `steps`, so that fewer wait.
Order AnnealedOrder(const InteractionGraph& graph, Order order, std::uint64_t steps);

}  // namespace mvdb
