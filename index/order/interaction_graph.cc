#include <algorithm>
#include <utility>

#include "base/running/work.h"
#include "config/tuning.h"
#include "index/order/orders.h"

namespace mvdb {
namespace {

/// A gate over more sub-formulas, or more variables, costs one bit of width wherever its terms lie.
/// Tying them all together would only hide the structure that matters.
constexpr std::size_t kMostTiedGates = 8;
constexpr std::size_t kMostTiedVariables = 64;

Lists<std::uint32_t> FindEdges(const Circuit& circuit) {
  Lists<std::uint32_t> edges;
  std::vector<bool> is_whole(
      circuit.gates.gate_count());  // Whether its edge has all its variables.
  std::vector<std::uint32_t> edge;
  edges.Close();
  for (std::uint32_t gate = 1; gate < circuit.gates.gate_count(); ++gate) {
    const std::span<const Formula> inputs = circuit.gates.Inputs(gate);
    Tick(inputs.size());
    const bool is_only_root =
        circuit.roots.size() == 1 && circuit.roots[0].Positive() == Formula::Gate(gate);
    bool whole = !is_only_root && static_cast<std::size_t>(std::ranges::count_if(
                                      inputs, &Formula::is_gate)) <= kMostTiedGates;
    edge.clear();
    for (const Formula input : inputs) {
      whole = whole && (!input.is_gate() || is_whole[input.index()]);
      if (whole && input.is_gate())
        edge.insert(edge.end(), edges[input.index()].begin(), edges[input.index()].end());
    }
    if (!whole) edge.clear();
    for (const Formula input : inputs) {
      if (!input.is_gate()) edge.push_back(input.index());
    }
    std::ranges::sort(edge);
    edge.erase(std::unique(edge.begin(), edge.end()), edge.end());
    is_whole[gate] = whole && edge.size() <= kMostTiedVariables;
    edges.items.insert(edges.items.end(), edge.begin(), edge.end());
    edges.Close();
  }
  return edges;
}

/// Each visit appends all that its start reaches: nearest first, and lesser degrees first among the
/// neighbours of one variable.
class BreadthFirstSearch {
 public:
  explicit BreadthFirstSearch(const InteractionGraph& graph)
      : graph_(&graph),
        variable_marks_(graph.variable_count()),
        edge_marks_(graph.members.size()) {}

  bool WasVisited(std::uint32_t variable) const { return variable_marks_[variable] != 0; }

  void Visit(std::uint32_t start, Order& order) {
    variable_marks_[start] = ++mark_;
    order.push_back(start);
    for (std::size_t next = order.size() - 1; next < order.size(); ++next) {
      const auto first_new = static_cast<std::ptrdiff_t>(order.size());
      for (const std::uint32_t edge : graph_->edges_of[order[next]]) {
        Tick();
        if (std::exchange(edge_marks_[edge], mark_) == mark_) continue;
        for (const std::uint32_t member : graph_->members[edge]) {
          if (std::exchange(variable_marks_[member], mark_) != mark_) order.push_back(member);
        }
      }
      std::sort(order.begin() + first_new, order.end(), [&](std::uint32_t a, std::uint32_t b) {
        return std::pair(graph_->edges_of[a].size(), a) < std::pair(graph_->edges_of[b].size(), b);
      });
    }
  }

 private:
  const InteractionGraph* graph_;
  std::vector<std::uint32_t> variable_marks_;
  std::vector<std::uint32_t> edge_marks_;
  std::uint32_t mark_ = 0;
};

}  // namespace

InteractionGraph::InteractionGraph(const Circuit& circuit)
    : members(FindEdges(circuit)),
      edges_of(Lists<std::uint32_t>::Gather(circuit.variables.size(), [&](auto add) {
        for (std::uint32_t edge = 0; edge < members.size(); ++edge) {
          if (members[edge].size() < 2) continue;
          for (const std::uint32_t member : members[edge]) add(member, edge);
        }
      })) {
  // The farthest variable from the farthest variable is at the rim, wherever the search began.
  BreadthFirstSearch search(*this);
  Order reached;
  for (std::uint32_t start : NestedOrder(circuit, FrequencyOrder(circuit))) {
    if (search.WasVisited(start)) continue;
    for (int pass = 0; pass < 2; ++pass) {
      reached.clear();
      search.Visit(start, reached);
      start = reached.back();
    }
    starts.push_back(start);
  }
}

Order BreadthFirstOrder(const InteractionGraph& graph) {
  BreadthFirstSearch search(graph);
  Order order;
  for (const std::uint32_t start : graph.starts) search.Visit(start, order);
  return order;
}

}  // namespace mvdb
