#include <algorithm>

#include "base/work.h"
#include "index/order/orders.h"

namespace mvdb {
namespace {

constexpr std::uint32_t kNone = ~std::uint32_t{0};

/// A spanning forest whose vertices are the variables and, after them, the edges.
class SpanningForest {
 public:
  explicit SpanningForest(const InteractionGraph& graph)
      : variable_count_(static_cast<std::uint32_t>(graph.variable_count())),
        parents_(graph.variable_count() + graph.members.size(), kNone),
        sizes_(parents_.size(), 1) {
    std::vector<std::uint32_t> visited;
    for (const std::uint32_t start : graph.starts) Span(graph, start, visited);
    for (auto vertex = visited.rbegin(); vertex != visited.rend(); ++vertex) {
      if (parents_[*vertex] != *vertex) sizes_[parents_[*vertex]] += sizes_[*vertex];
    }
    children_ = Lists<std::uint32_t>::Gather(parents_.size(), [&](auto add) {
      for (const std::uint32_t vertex : visited) {
        if (parents_[vertex] != vertex) add(parents_[vertex], vertex);
      }
    });
  }

  /// Every side branch has at most half the vertices, so the recursion is shallow.
  void Arrange(std::uint32_t root, Order& order) const {
    // The path should fork at once, and so take in two branches.
    if (root >= variable_count_ && children_[root].size() == 1) root = children_[root][0];
    const std::uint32_t one = Heaviest(root, kNone);
    const std::uint32_t other = Heaviest(root, one);
    std::vector<std::uint32_t> path;
    for (std::uint32_t vertex = other; vertex != kNone; vertex = Heaviest(vertex, kNone))
      path.push_back(vertex);
    std::ranges::reverse(path);
    path.push_back(root);
    for (std::uint32_t vertex = one; vertex != kNone; vertex = Heaviest(vertex, kNone))
      path.push_back(vertex);

    for (std::size_t i = 0; i < path.size(); ++i) {
      if (path[i] < variable_count_) order.push_back(path[i]);
      for (const std::uint32_t child : children_[path[i]]) {
        const bool on_path =
            (i > 0 && child == path[i - 1]) || (i + 1 < path.size() && child == path[i + 1]);
        if (!on_path) Arrange(child, order);
      }
    }
  }

 private:
  void Span(const InteractionGraph& graph, std::uint32_t start,
            std::vector<std::uint32_t>& visited) {
    parents_[start] = start;
    visited.push_back(start);
    for (std::size_t next = visited.size() - 1; next < visited.size(); ++next) {
      const std::uint32_t vertex = visited[next];
      Tick();
      const bool is_variable = vertex < variable_count_;
      for (std::uint32_t neighbour :
           is_variable ? graph.edges_of[vertex] : graph.members[vertex - variable_count_]) {
        neighbour += is_variable ? variable_count_ : 0;
        if (parents_[neighbour] != kNone) continue;
        parents_[neighbour] = vertex;
        visited.push_back(neighbour);
      }
    }
  }

  std::uint32_t Heaviest(std::uint32_t vertex, std::uint32_t except) const {
    std::uint32_t heaviest = kNone;
    for (const std::uint32_t child : children_[vertex]) {
      if (child != except && (heaviest == kNone || sizes_[child] > sizes_[heaviest]))
        heaviest = child;
    }
    return heaviest;
  }

  std::uint32_t variable_count_;
  std::vector<std::uint32_t> parents_;
  std::vector<std::uint32_t> sizes_;
  Lists<std::uint32_t> children_;
};

}  // namespace

Order TreeOrder(const InteractionGraph& graph) {
  const SpanningForest forest(graph);
  Order order;
  for (const std::uint32_t start : graph.starts) forest.Arrange(start, order);
  return order;
}

}  // namespace mvdb
