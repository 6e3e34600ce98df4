#include "index/eliminate/vertex_order.h"

#include <algorithm>
#include <cmath>
#include <queue>
#include <utility>

#include "base/graphs/min_fill.h"
#include "base/running/work.h"
#include "config/tuning.h"

namespace mvdb {
namespace {

/// The search for a better order seldom gains more than this factor.
constexpr double kHopelessRatio = 1 << 20;

Lists<std::uint32_t> ScopesByVertex(const Hypergraph& graph) {
  return Lists<std::uint32_t>::Gather(graph.sizes.size(), [&](auto add) {
    for (std::uint32_t scope = 0; scope < graph.scopes.size(); ++scope) {
      for (const Vertex vertex : graph.scopes[scope]) add(vertex, scope);
    }
  });
}

/// Breadth first from `start`, and then from each vertex that is left.
VertexOrder BreadthFirst(const Hypergraph& graph, const Lists<std::uint32_t>& scopes, Vertex start,
                         Vertex& farthest) {
  VertexOrder order{start};
  std::vector<bool> seen(graph.sizes.size());
  seen[start] = true;
  farthest = kNoVertex;
  for (Vertex next = 0, unseen = 0; next < seen.size(); ++next) {
    if (next == order.size()) {
      if (farthest == kNoVertex) farthest = order.back();
      while (seen[unseen]) ++unseen;
      seen[order.emplace_back(unseen)] = true;
    }
    for (const std::uint32_t scope : scopes[order[next]]) {
      Tick(2);
      for (const Vertex vertex : graph.scopes[scope]) {
        if (!seen[vertex]) seen[order.emplace_back(vertex)] = true;
      }
    }
  }
  if (farthest == kNoVertex) farthest = order.back();
  return order;
}

/// Whether vertices are left after peeling off all those in few scopes with others. Then some
/// bucket is far too large, and min-fill would take cubic time to say so.
bool HasDenseCore(const Hypergraph& graph, const Lists<std::uint32_t>& scopes) {
  std::vector<std::uint32_t> degrees(graph.sizes.size());
  std::vector<Vertex> marks(degrees.size(), kNoVertex);
  const auto each_neighbour = [&](Vertex vertex, auto visit) {
    marks[vertex] = vertex;
    for (const std::uint32_t scope : scopes[vertex]) {
      Tick(2);
      for (const Vertex other : graph.scopes[scope]) {
        if (std::exchange(marks[other], vertex) != vertex) visit(other);
      }
    }
  };
  std::vector<Vertex> peeled;
  for (Vertex vertex = 0; vertex < degrees.size(); ++vertex) {
    each_neighbour(vertex, [&](Vertex) { ++degrees[vertex]; });
    if (degrees[vertex] < tuning.dense_degree) peeled.push_back(vertex);
  }
  std::ranges::fill(marks, kNoVertex);
  for (std::size_t next = 0; next < peeled.size() && peeled.size() < degrees.size(); ++next) {
    each_neighbour(peeled[next], [&](Vertex other) {
      if (degrees[other]-- == tuning.dense_degree) peeled.push_back(other);
    });
  }
  return peeled.size() < degrees.size();
}

/// Some connected buckets as a graph of their own, in which the rest of the tree is only the
/// separators around them. Any order for it can take the place of theirs.
class Neighbourhood {
 public:
  Neighbourhood(const Hypergraph& graph, const Buckets& buckets)
      : graph_(&graph), buckets_(&buckets), numbers_(graph.sizes.size(), kNoVertex) {
    double total = 0;
    for (std::uint32_t bucket = 0; bucket < buckets.order.size(); ++bucket) {
      costs_.push_back(graph.sizes[buckets.order[bucket]] *
                       graph.EntriesOf(buckets.separators[bucket]));
      running_costs_.push_back(total += costs_.back());
    }
    children_ = Lists<std::uint32_t>::Gather(costs_.size(), [&](auto add) {
      for (std::uint32_t bucket = 0; bucket < costs_.size(); ++bucket) {
        if (buckets.parents[bucket] != Buckets::kNone) add(buckets.parents[bucket], bucket);
      }
    });
    Tick(4 * costs_.size());
  }

  /// A whole order that costs less, if one try finds one.
  std::optional<VertexOrder> Try(Random& random) {
    Grow(random);
    double cost = 0;
    for (const std::uint32_t bucket : members_) cost += costs_[bucket];
    const Hypergraph part = Cut();
    const std::optional<CostedOrder> found =
        MinFill(part,
                {.first_pinned = static_cast<Vertex>(members_.size()),
                 .weighted = random.Below(2) == 0,
                 .noise = std::exp2(4 * random.Uniform()) / 8,
                 .cap = cost * (1 - 1e-9)},
                random);
    std::optional<VertexOrder> order;
    if (found) order = Spliced(found->order);
    for (const std::uint32_t bucket : members_) numbers_[buckets_->order[bucket]] = kNoVertex;
    for (const Vertex vertex : buckets_->separators[members_.back()]) numbers_[vertex] = kNoVertex;
    return order;
  }

 private:
  bool IsMember(std::uint32_t bucket) const {
    return numbers_[buckets_->order[bucket]] != kNoVertex;
  }

  /// From a bucket drawn by its cost, towards the costly ones around it.
  void Grow(Random& random) {
    // From 24 to 2,000 buckets, and most often few.
    const auto size =
        static_cast<std::size_t>(24 * std::pow(2000.0 / 24, random.Uniform() * random.Uniform()));
    std::priority_queue<std::pair<double, std::uint32_t>> frontier;
    const auto offer = [&](std::uint32_t bucket) {
      Tick(8);
      if (bucket != Buckets::kNone && !IsMember(bucket))
        frontier.emplace(std::log2(costs_[bucket]) + (12 * random.Uniform()), bucket);
    };
    offer(static_cast<std::uint32_t>(
        std::ranges::lower_bound(running_costs_, random.Uniform() * running_costs_.back()) -
        running_costs_.begin()));
    for (members_.clear(); !frontier.empty() && members_.size() < size;) {
      const std::uint32_t bucket = members_.emplace_back(frontier.top().second);
      frontier.pop();
      numbers_[buckets_->order[bucket]] = 0;
      offer(buckets_->parents[bucket]);
      std::ranges::for_each(children_[bucket], offer);
    }
    std::ranges::sort(members_);
  }

  Hypergraph Cut() {
    Hypergraph part;
    const auto add = [&](std::span<const Vertex> scope) {
      for (const Vertex vertex : scope) part.scopes.items.push_back(numbers_[vertex]);
      part.scopes.Close();
    };
    const std::span<const Vertex> above = buckets_->separators[members_.back()];
    for (const std::uint32_t bucket : members_)
      numbers_[buckets_->order[bucket]] = part.AddVertex(graph_->sizes[buckets_->order[bucket]]);
    for (const Vertex vertex : above) numbers_[vertex] = part.AddVertex(graph_->sizes[vertex]);
    add(above);
    for (const std::uint32_t bucket : members_) {
      for (const std::uint32_t scope : buckets_->scopes[bucket]) add(graph_->scopes[scope]);
      for (const std::uint32_t child : children_[bucket]) {
        if (!IsMember(child)) add(buckets_->separators[child]);
      }
    }
    return part;
  }

  /// The members all go where the topmost was.
  VertexOrder Spliced(const VertexOrder& own) const {
    VertexOrder order;
    for (std::uint32_t bucket = 0; bucket < costs_.size(); ++bucket) {
      if (bucket > members_.back() || numbers_[buckets_->order[bucket]] == kNoVertex)
        order.push_back(buckets_->order[bucket]);
      if (bucket != members_.back()) continue;
      for (const Vertex vertex : own) order.push_back(buckets_->order[members_[vertex]]);
    }
    return order;
  }

  const Hypergraph* graph_;
  const Buckets* buckets_;
  std::vector<double> costs_;
  std::vector<double> running_costs_;
  Lists<std::uint32_t> children_;
  std::vector<std::uint32_t> members_;
  /// By vertex of the whole graph.
  std::vector<Vertex> numbers_;
};

}  // namespace

std::optional<Buckets> FindOrder(const Hypergraph& graph, OrderEffort effort,
                                 std::span<const Vertex> prefix, VertexOrder known) {
  const auto count = static_cast<double>(graph.sizes.size());
  const bool is_large = graph.sizes.size() > tuning.large_graph_vertices;
  // Under a low limit, larger costs are still found, so that a refusal can say what is needed.
  double cap = std::max(effort.limit, 1e9) * (is_large ? 4 : kHopelessRatio);
  std::optional<Buckets> best;
  const auto suffices = [&](VertexOrder order) {
    if (std::optional<Buckets> buckets = Buckets::Of(graph, std::move(order), cap)) {
      cap = buckets->entries;
      best = std::move(buckets);
    }
    return best && best->entries <= tuning.steps_per_vertex * count;
  };
  if ((count == 0 || !known.empty()) && suffices(std::move(known))) return best;
  Random random(0);
  VertexOrder across;
  const auto start_across = [&] {
    const Lists<std::uint32_t> scopes = ScopesByVertex(graph);
    Vertex start = 0;
    for (Vertex vertex = 0; vertex < scopes.size(); ++vertex)
      start = scopes[vertex].size() > scopes[start].size() ? vertex : start;
    across = BreadthFirst(graph, scopes, start, start);
    if (HasDenseCore(graph, scopes)) return false;
    across = BreadthFirst(graph, scopes, start, start);
    return true;
  };
  const auto min_fill_suffices = [&](std::span<const Vertex> first) {
    std::optional<CostedOrder> found =
        MinFill(graph, {.prefix = first, .cap = cap, .steps = effort.steps}, random);
    return found && suffices(std::move(found->order));
  };
  // A graph with no more edges than a tree needs no breadth-first order to rule out a dense core.
  const bool may_be_dense = graph.scopes.items.size() > 3 * graph.sizes.size() &&
                            graph.scopes.items.size() > tuning.dense_degree * tuning.dense_degree;
  if (may_be_dense && (!start_across() || suffices(across))) return best;
  if (min_fill_suffices({}) || (!prefix.empty() && min_fill_suffices(prefix))) return best;
  if (!may_be_dense && start_across()) suffices(across);
  return best;
}

void ImproveOrder(const Hypergraph& graph, OrderEffort effort, Buckets& buckets) {
  const std::uint64_t start = WorkDone();
  const auto is_worth_more = [&] {
    const auto spent = static_cast<double>(WorkDone() - start);
    // The farther an order is past the limit, the sooner it must show that it is coming down.
    const double excess = std::max(0.0, std::log2(buckets.entries / effort.limit));
    const double share = excess > 0 ? 3 * std::exp2(excess / 4) : 1;
    const double avoidable =
        buckets.entries - (tuning.steps_per_vertex * static_cast<double>(graph.sizes.size()));
    return spent < std::min(effort.search_steps / share, avoidable / 5) && !effort.steps.is_spent();
  };
  Random random(1);
  while (is_worth_more()) {
    Neighbourhood neighbourhood(graph, buckets);
    std::optional<VertexOrder> order;
    while (!order && is_worth_more()) order = neighbourhood.Try(random);
    if (!order) return;
    if (std::optional<Buckets> better = Buckets::Of(graph, std::move(*order), buckets.entries))
      buckets = std::move(*better);
  }
}

}  // namespace mvdb
