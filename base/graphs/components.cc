#include "base/graphs/components.h"

#include <algorithm>

#include "base/running/work.h"

namespace mvdb {
namespace {
constexpr std::uint32_t kNone = ~std::uint32_t{0};
}  // namespace

/// Tarjan's search, with its own stack, since a path can be any length.
Lists<std::uint32_t> StrongComponents(const Lists<std::uint32_t>& edges,
                                      std::span<const std::uint32_t> roots) {
  struct Visit {
    std::uint32_t vertex;
    std::uint32_t height;
    std::uint32_t edge;
  };
  constexpr std::uint32_t kDone = kNone - 1;
  Lists<std::uint32_t> components;
  // The lowest place in `open` that each vertex is known to reach.
  std::vector<std::uint32_t> lowest(edges.size(), kNone);
  std::vector<std::uint32_t> open;
  std::vector<Visit> path;
  const auto enter = [&](std::uint32_t vertex) {
    lowest[vertex] = static_cast<std::uint32_t>(open.size());
    path.push_back({vertex, lowest[vertex], edges.BeginOf(vertex)});
    open.push_back(vertex);
  };
  for (std::uint32_t i = 0; i < roots.size() + edges.size(); ++i) {
    const auto root = i < roots.size() ? roots[i] : static_cast<std::uint32_t>(i - roots.size());
    if (lowest[root] == kNone) enter(root);
    while (!path.empty()) {
      Visit& top = path.back();
      Tick();
      if (top.edge < edges.ends[top.vertex]) {
        const std::uint32_t next = edges.items[top.edge];
        if (lowest[next] == kNone) {
          enter(next);
          continue;
        }
        lowest[top.vertex] = std::min(lowest[top.vertex], lowest[next]);
        ++top.edge;
        continue;
      }
      if (lowest[top.vertex] == top.height) {
        const std::span members = std::span(open).subspan(top.height);
        std::ranges::sort(members);
        for (const std::uint32_t member : members)
          lowest[components.items.emplace_back(member)] = kDone;
        components.Close();
        open.resize(top.height);
      }
      path.pop_back();
    }
  }
  return components;
}

std::vector<std::uint32_t> ShortestPath(const Lists<std::uint32_t>& edges, std::uint32_t from,
                                        std::uint32_t to) {
  std::vector<std::uint32_t> parents(edges.size(), kNone);
  std::vector<std::uint32_t> reached{parents[from] = from};
  for (std::size_t i = 0; parents[to] == kNone; ++i) {
    for (const std::uint32_t next : edges[reached.at(i)]) {
      if (parents[next] != kNone) continue;
      parents[next] = reached[i];
      reached.push_back(next);
    }
  }
  std::vector<std::uint32_t> path{to};
  while (path.back() != from) path.push_back(parents[path.back()]);
  std::ranges::reverse(path);
  return path;
}

}  // namespace mvdb
