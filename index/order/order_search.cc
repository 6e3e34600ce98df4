#include "index/order/order_search.h"

#include <fmt/core.h>

#include <algorithm>
#include <cstdint>

#include "base/text.h"
#include "index/tuning.h"

namespace mvdb {

void OrderSearch::Offer(Order order, bool trusted) {
  budget_->Poll();
  if (std::ranges::find(candidates_, order, &Candidate::order) != candidates_.end()) return;
  const WidthEstimate estimate = EstimateWidth(*circuit_, order);
  const auto place =
      std::ranges::upper_bound(candidates_, estimate.nodes, {},
                               [](const Candidate& candidate) { return candidate.estimate.nodes; });
  candidates_.insert(place, {std::move(order), estimate, trusted});
}

bool OrderSearch::HasNarrow() const {
  return !candidates_.empty() &&
         candidates_[0].estimate.nodes <=
             tuning::kNarrowWidth * static_cast<double>(circuit_->variables.size());
}

void OrderSearch::OfferStructural(const Adapt& adapt) {
  const auto suffices = [&](Order order) {
    if (!adapt) {
      Offer(std::move(order));
    } else {
      for (Order& adapted : adapt(std::move(order))) Offer(std::move(adapted));
    }
    return HasNarrow();
  };
  if (HasNarrow()) return;
  const Order by_frequency = FrequencyOrder(*circuit_);
  if (suffices(NestedOrder(*circuit_, by_frequency)) || suffices(by_frequency)) return;
  const InteractionGraph graph(*circuit_);
  if (suffices(BreadthFirstOrder(graph)) || suffices(TreeOrder(graph))) return;
  suffices(GreedyOrder(graph));
}

std::optional<NodeId> OrderSearch::Probe(std::size_t candidate) {
  const std::uint64_t allowance =
      circuit_->size() *
      (candidates_[candidate].trusted ? tuning::kTrustedNodesPerWire : tuning::kProbeNodesPerWire);
  chosen_ = candidate;
  // Garbage is collected only between roots, so with one root a level's count says little.
  const std::int64_t width =
      circuit_->roots.size() == 1
          ? 0
          : std::max<std::int64_t>(1024, budget_->width().amount / tuning::kProbeWidthShare);
  try {
    return synthesizer_->Build(
        *circuit_, order(),
        std::min(allowance, static_cast<std::uint64_t>(budget_->nodes().amount)), width);
  } catch (const ObddTooLarge&) {
    return std::nullopt;
  }
}

NodeId OrderSearch::Build() {
  const double affordable =
      tuning::kAffordableWidth * static_cast<double>(circuit_->variables.size());
  if (candidates_.size() > 1 && candidates_[0].estimate.nodes > affordable) {
    for (std::size_t candidate = 0; candidate < candidates_.size(); ++candidate) {
      if (const std::optional<NodeId> root = Probe(candidate)) return *root;
    }
    const bool is_all_soft = std::ranges::count(circuit_->soft, false) == 0;
    if (is_all_soft &&
        std::exp2(candidates_[0].estimate.bits) >
            tuning::kHopelessWidthRatio * static_cast<double>(budget_->width().amount))
      throw ObddTooLarge(true);
  }
  chosen_ = 0;
  return synthesizer_->Build(*circuit_, order(),
                             static_cast<std::uint64_t>(budget_->nodes().amount));
}

std::string OrderSearch::DescribeWidth() const {
  return candidates_.empty() ? ""
                             : fmt::format(", estimated width 2^{}", candidates_[0].estimate.bits);
}

Error ToError(const ObddTooLarge& failure, const Budget& budget) {
  const Budget::Limit& limit = failure.too_wide ? budget.width() : budget.nodes();
  return {ErrorCode::kLimit,
          fmt::format("its OBDD needs more than {}{}{}",
                      Counted(static_cast<std::uint64_t>(limit.amount), "node"),
                      failure.too_wide ? " on one level" : "", RaiseHint(limit.setting))};
}

}  // namespace mvdb
