#include "base/graphs/record_graph.h"

#include <algorithm>
#include <boost/unordered/unordered_flat_map.hpp>
#include <vector>

#include "base/running/work.h"

namespace mvdb {

const RecordEdge* FindEdge(const RecordGraph& graph, std::uint32_t record, std::uint32_t other) {
  const std::span<const RecordEdge> edges = graph[record];
  const auto found = std::ranges::lower_bound(edges, other, {}, &RecordEdge::other);
  return found != edges.end() && found->other == other ? &*found : nullptr;
}

Formula ListRecordGraph(const RecordGraph& graph, Lineage& gates) {
  std::vector<Formula> records;
  std::vector<Formula> pairs;
  for (std::size_t record = 0; record < graph.size(); ++record) {
    pairs.resize(graph[record].size());
    std::ranges::transform(graph[record], pairs.begin(), &RecordEdge::formula);
    records.push_back(gates.AddGate(pairs));
  }
  return gates.AddGate(records);
}

RecordGraph ReadRecordGraph(const GateSource& gates, Formula listing) {
  RecordGraph graph;
  // By variable, the sum of its two records.
  boost::unordered_flat_map<std::uint32_t, std::uint32_t> sums;
  for (const Formula record : gates.Inputs(listing.index())) {
    for (const Formula pair : gates.Inputs(record.index())) {
      Tick(8);
      sums[pair.index()] += static_cast<std::uint32_t>(graph.size());
      graph.items.push_back({0, pair.index()});
    }
    graph.Close();
  }
  for (std::uint32_t record = 0; record < graph.size(); ++record) {
    const std::span edges =
        std::span(graph.items).subspan(graph.BeginOf(record), graph[record].size());
    for (RecordEdge& edge : edges) edge.other = sums[edge.variable] - record;
    if (!std::ranges::is_sorted(edges, {}, &RecordEdge::other))
      std::ranges::sort(edges, {}, &RecordEdge::other);
  }
  return graph;
}

/// Hopcroft and Tarjan's search finishes the blocks from the leaves up.
Lists<std::uint32_t> FindBlocks(const RecordGraph& graph) {
  std::vector<std::uint32_t> numbers(graph.size());
  std::vector<std::uint32_t> lows(graph.size());
  std::vector<std::uint32_t> unplaced;
  // Each record on the way down, and its next edge.
  std::vector<std::pair<std::uint32_t, std::uint32_t>> path;
  std::uint32_t count = 0;
  const auto enter = [&](std::uint32_t record) {
    numbers[record] = lows[record] = ++count;
    unplaced.push_back(record);
    path.emplace_back(record, graph.BeginOf(record));
  };
  Lists<std::uint32_t> blocks;
  for (std::uint32_t root = 0; root < graph.size(); ++root) {
    if (numbers[root] != 0) continue;
    Lists<std::uint32_t> finished;
    if (graph[root].empty()) finished = {{root}, {1}};
    for (enter(root); !path.empty(); Tick()) {
      const std::uint32_t record = path.back().first;
      if (path.back().second < graph.ends[record]) {
        const std::uint32_t other = graph.items[path.back().second++].other;
        numbers[other] == 0 ? enter(other)
                            : void(lows[record] = std::min(lows[record], numbers[other]));
        continue;
      }
      path.pop_back();
      if (path.empty()) break;
      const std::uint32_t top = path.back().first;
      lows[top] = std::min(lows[top], lows[record]);
      if (lows[record] < numbers[top]) continue;
      finished.items.push_back(top);
      const std::ptrdiff_t first = std::ssize(finished.items);
      for (; numbers[unplaced.back()] >= numbers[record]; unplaced.pop_back())
        finished.items.push_back(unplaced.back());
      std::sort(finished.items.begin() + first, finished.items.end());
      finished.Close();
    }
    unplaced.clear();
    for (std::size_t block = finished.size(); block-- > 0; blocks.Close())
      std::ranges::copy(finished[block], std::back_inserter(blocks.items));
  }
  return blocks;
}

}  // namespace mvdb
