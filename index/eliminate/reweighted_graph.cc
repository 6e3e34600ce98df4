#include "index/eliminate/reweighted_graph.h"

#include <algorithm>

#include "base/running/work.h"

namespace mvdb {

ReweightedGraph::ReweightedGraph(FactorGraph graph)
    : graph_(std::move(graph)), original_(graph_.potentials.items), homes_(graph_.sizes.size()) {
  for (std::uint32_t potential = 0; potential < graph_.scopes.size(); ++potential) {
    for (const Vertex vertex : graph_.scopes[potential]) {
      if (!homes_[vertex] ||
          graph_.potentials[potential].size() < graph_.potentials[*homes_[vertex]].size())
        homes_[vertex] = potential;
    }
  }
}

bool ReweightedGraph::Multiply(ValueTest test, Scaled factor) {
  const std::optional<std::uint32_t> potential = homes_[test.vertex];
  if (!potential) return false;
  const std::span<const Vertex> scope = graph_.scopes[*potential];
  const auto stride = static_cast<std::size_t>(
      graph_.EntriesOf({std::ranges::find(scope, test.vertex) + 1, scope.end()}));
  const std::span<Scaled> entries = graph_.EntriesAt(*potential);
  Tick(entries.size());
  for (std::size_t i = 0; i < entries.size(); ++i) {
    if (test.Holds(static_cast<std::uint32_t>(i / stride % graph_.sizes[test.vertex])))
      entries[i] = entries[i] * factor;
  }
  return true;
}

}  // namespace mvdb
