#include <algorithm>
#include <cmath>

#include "base/numbers/random.h"
#include "base/running/work.h"
#include "index/order/orders.h"

namespace mvdb {
namespace {

/// An order with the number of variables that wait at each cut, kept up to date under swaps of
/// neighbours. A variable waits from its own place until that of its last partner.
class Annealer {
 public:
  Annealer(const InteractionGraph& graph, Order order)
      : graph_(&graph),
        order_(std::move(order)),
        indexes_(order_.size()),
        last_partners_(order_.size()),
        waiting_(order_.size() + 1),
        released_(order_.size()) {
    for (std::uint32_t index = 0; index < order_.size(); ++index) indexes_[order_[index]] = index;
    for (const std::uint32_t variable : order_) {
      std::uint32_t& last = last_partners_[variable] = variable;
      ForEachPartner(variable, [&](std::uint32_t partner) {
        last = indexes_[partner] > indexes_[last] ? partner : last;
      });
      ++released_[last];
    }
    for (std::uint32_t index = 0; index < order_.size(); ++index)
      cost_ += CostOf(waiting_[index + 1] = WaitingAfter(index));
  }

  Order Anneal(std::uint64_t steps) {
    constexpr double kFirstTemperature = 0.03;
    constexpr std::size_t kLongestMove = 64;
    Random random(0);
    Order best = order_;
    double least = cost_;
    const std::uint64_t start = WorkDone();
    while (WorkDone() - start < steps) {
      const double temperature =
          kFirstTemperature *
          (1 - (static_cast<double>(WorkDone() - start) / static_cast<double>(steps)));
      const double bound = cost_ * std::pow(1 - random.Uniform(), -temperature);
      const auto from = static_cast<std::uint32_t>(random.Below(order_.size()));
      const std::size_t reach = 1 + random.Below(1 + random.Below(kLongestMove));
      const auto to = static_cast<std::uint32_t>(random.Below(2) == 0
                                                     ? from - std::min<std::size_t>(from, reach)
                                                     : std::min(from + reach, order_.size() - 1));
      Move(from, to);
      if (cost_ > bound) Move(to, from);
      if (cost_ >= 0.99 * least) continue;
      // Summing again sheds the rounding of far larger costs.
      cost_ = 0;
      for (const int count : std::span(waiting_).subspan(1)) cost_ += CostOf(count);
      Tick(order_.size());
      least = cost_;
      best = order_;
    }
    return best;
  }

 private:
  /// Gentler than the true 2 to the count, so that all wide cuts pull and not only the widest.
  static double CostOf(int waiting) { return std::exp2(std::min(waiting, 2000) / 4.0); }

  int WaitingAfter(std::uint32_t index) const {
    return waiting_[index] + 1 - released_[order_[index]];
  }

  template <typename Visit>
  void ForEachPartner(std::uint32_t variable, Visit visit) const {
    for (const std::uint32_t edge : graph_->edges_of[variable]) {
      Tick(graph_->members[edge].size());
      std::ranges::for_each(graph_->members[edge], visit);
    }
  }

  void Move(std::uint32_t from, std::uint32_t to) {
    Tick(16);
    for (; from < to; ++from) Swap(from);
    while (from > to) Swap(--from);
  }

  void Swap(std::uint32_t index) {
    const std::uint32_t sinking = order_[index];
    const std::uint32_t rising = order_[index + 1];
    std::swap(order_[index], order_[index + 1]);
    std::swap(indexes_[sinking], indexes_[rising]);
    ForEachPartner(sinking, [&](std::uint32_t partner) {
      if (last_partners_[partner] != rising) return;
      last_partners_[partner] = sinking;
      --released_[rising];
      ++released_[sinking];
    });
    const int count = WaitingAfter(index);
    cost_ += CostOf(count) - CostOf(std::exchange(waiting_[index + 1], count));
  }

  const InteractionGraph* graph_;
  Order order_;
  std::vector<std::uint32_t> indexes_;
  std::vector<std::uint32_t> last_partners_;
  /// By the number of variables placed.
  std::vector<int> waiting_;
  /// By variable: how many have it as their last partner.
  std::vector<int> released_;
  double cost_ = 0;
};

}  // namespace

Order AnnealedOrder(const InteractionGraph& graph, Order order, std::uint64_t steps) {
  return Annealer(graph, std::move(order)).Anneal(steps);
}

}  // namespace mvdb
