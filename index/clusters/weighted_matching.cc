// LEMON uses members of std::allocator that C++20 has removed, so this file is compiled as C++17.

#include "index/clusters/weighted_matching.h"

#include <lemon/matching.h>
#include <lemon/smart_graph.h>

#include <algorithm>
#include <cmath>

namespace mvdb {

std::vector<std::size_t> HeaviestMatching(std::uint32_t records,
                                          const std::vector<WeightedPair>& pairs) {
  using Graph = lemon::SmartGraph;
  double largest = 0;
  Graph graph;
  for (std::uint32_t record = 0; record < records; ++record) graph.addNode();
  for (const WeightedPair& pair : pairs) {
    graph.addEdge(Graph::nodeFromId(static_cast<int>(pair.first)),
                  Graph::nodeFromId(static_cast<int>(pair.second)));
    largest = std::max(largest, pair.weight);
  }
  const auto edge_of = [](std::size_t pair) { return Graph::edgeFromId(static_cast<int>(pair)); };
  Graph::EdgeMap<long long> weights(graph);
  for (std::size_t i = 0; i < pairs.size(); ++i)
    weights[edge_of(i)] = std::llround(std::ldexp(pairs[i].weight / largest, 56));
  lemon::MaxWeightedMatching<Graph, Graph::EdgeMap<long long>> matching(graph, weights);
  matching.run();
  std::vector<std::size_t> taken;
  for (std::size_t i = 0; i < pairs.size(); ++i) {
    if (matching.matching(edge_of(i))) taken.push_back(i);
  }
  return taken;
}

}  // namespace mvdb
