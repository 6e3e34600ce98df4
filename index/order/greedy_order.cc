#include <functional>
#include <numeric>
#include <queue>
#include <tuple>

#include "base/running/work.h"
#include "index/order/orders.h"

namespace mvdb {
namespace {

/// A placed variable waits while one of its edges has a member that is not placed.
class GreedyPlacer {
 public:
  explicit GreedyPlacer(const InteractionGraph& graph)
      : graph_(&graph), variables_(graph.variable_count()) {
    for (std::size_t edge = 0; edge < graph.members.size(); ++edge) {
      const std::span<const std::uint32_t> members = graph.members[edge];
      unplaced_.push_back(static_cast<std::uint32_t>(members.size()));
      last_.push_back(std::reduce(members.begin(), members.end(), 0U, std::bit_xor()));
    }
    for (std::size_t i = 0; i < variables_.size(); ++i) {
      variables_[i].open_edges = static_cast<std::uint32_t>(graph.edges_of[i].size());
    }
  }

  Order Place() {
    Order order;
    for (const std::uint32_t start : graph_->starts) {
      Offer(start);
      while (!queue_.empty()) {
        const std::uint32_t next = std::get<2>(queue_.top());
        queue_.pop();
        if (variables_[next].placed) continue;
        order.push_back(next);
        Place(next);
      }
    }
    return order;
  }

 private:
  struct State {
    bool placed = false;
    /// Its edges that have a member, other than itself, which is not placed.
    std::uint32_t open_edges = 0;
    /// The waiting variables whose last open edge only this one keeps open.
    int releases = 0;
    std::uint32_t first_offered = 0;
  };
  /// The change in the number waiting, then age, so that the frontier advances evenly.
  using Entry = std::tuple<int, std::uint32_t, std::uint32_t>;

  /// A variable's entry only ever improves, so outdated entries come up after it is placed.
  void Offer(std::uint32_t variable) {
    State& state = variables_[variable];
    if (state.first_offered == 0) state.first_offered = ++clock_;
    queue_.emplace((state.open_edges > 0 ? 1 : 0) - state.releases, state.first_offered, variable);
  }

  void Place(std::uint32_t variable) {
    variables_[variable].placed = true;
    for (const std::uint32_t edge : graph_->edges_of[variable]) {
      const std::span<const std::uint32_t> members = graph_->members[edge];
      const bool was_untouched = unplaced_[edge]-- == members.size();
      last_[edge] ^= variable;
      Tick(4);
      if (unplaced_[edge] > 1 && !was_untouched) continue;
      for (const std::uint32_t member : members) {
        State& state = variables_[member];
        if (!state.placed) {
          state.open_edges -= unplaced_[edge] == 1 ? 1 : 0;
          if (state.first_offered == 0 || state.open_edges == 0) Offer(member);
        } else if (member != variable && unplaced_[edge] == 0) {
          --state.open_edges;
        }
        if (state.placed && member != variable && unplaced_[edge] <= 1) CreditReleaser(member);
      }
    }
    CreditReleaser(variable);
  }

  void CreditReleaser(std::uint32_t waiting) {
    if (variables_[waiting].open_edges != 1) return;
    for (const std::uint32_t edge : graph_->edges_of[waiting]) {
      Tick();
      const std::uint32_t last = last_[edge];
      if (unplaced_[edge] != 1 || variables_[last].placed) continue;
      ++variables_[last].releases;
      return Offer(last);
    }
  }

  const InteractionGraph* graph_;
  std::vector<State> variables_;
  std::vector<std::uint32_t> unplaced_;
  /// By edge, the xor of those members, which is the member itself once there is only one.
  std::vector<std::uint32_t> last_;
  std::priority_queue<Entry, std::vector<Entry>, std::greater<>> queue_;
  std::uint32_t clock_ = 0;
};

}  // namespace

Order GreedyOrder(const InteractionGraph& graph) {
  return GreedyPlacer(graph).Place();
}

}  // namespace mvdb
