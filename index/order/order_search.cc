#include "index/order/order_search.h"

#include <fmt/core.h>

#include <algorithm>
#include <cstdint>

#include "base/running/machine.h"
#include "base/text/text.h"
#include "index/eliminate/tree_plan.h"
#include "index/tuning.h"

namespace mvdb {

bool IsDeep(const Circuit& circuit) {
  std::vector<unsigned> depths(circuit.gates.gate_count());
  for (std::uint32_t gate = 1; gate < depths.size(); ++gate) {
    for (const Formula input : circuit.gates.Inputs(gate))
      depths[gate] = std::max(depths[gate], 1 + (input.is_gate() ? depths[input.index()] : 0));
    if (depths[gate] > tuning::kDeepestEstimated) return true;
  }
  return false;
}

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

bool OrderSearch::IsHopeless() const {
  return candidates_[0].estimate.bits > tuning::kHopelessBits &&
         static_cast<double>(circuit_->variables.size()) > tuning::kHopelessBits;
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

void OrderSearch::OfferAnnealed() {
  if (estimated_nodes() < tuning::kNodesWorthAnnealing ||
      candidates_[0].estimate.bits > tuning::kMostBitsWorthAnnealing)
    return;
  Offer(AnnealedOrder(
      InteractionGraph(*circuit_), candidates_[0].order,
      static_cast<std::uint64_t>(std::min(4 * estimated_nodes(), tuning::kMostAnnealingSteps))));
}

bool OrderSearch::MayBeatEstimate() const {
  return std::ranges::count(circuit_->soft, false) > 0 ||
         std::ranges::any_of(circuit_->gates.inputs(), &Formula::is_gate);
}

std::optional<NodeId> OrderSearch::Probe(std::size_t candidate, std::uint64_t allowance,
                                         std::int64_t width) {
  chosen_ = candidate;
  try {
    return synthesizer_->Build(
        *circuit_, order(),
        std::min(allowance, static_cast<std::uint64_t>(budget_->nodes().amount)), width);
  } catch (const ObddTooLarge&) {
    return std::nullopt;
  }
}

std::optional<NodeId> OrderSearch::BuildIfLinear() {
  // Garbage is collected only between roots, so with one root a level's count says little.
  const std::int64_t width =
      circuit_->roots.size() == 1
          ? 0
          : std::max<std::int64_t>(1024, budget_->width().amount / tuning::kProbeWidthShare);
  std::optional<NodeId> root;
  for (std::size_t candidate = 0; !root && candidate < candidates_.size(); ++candidate) {
    const std::uint64_t allowance =
        circuit_->size() * (candidates_[candidate].trusted ? tuning::kTrustedNodesPerWire
                                                           : tuning::kProbeNodesPerWire);
    if (candidates_[candidate].trusted || MayBeatEstimate())
      root = Probe(candidate, allowance, width);
  }
  return root;
}

std::optional<NodeId> OrderSearch::BuildIfBelow(double nodes) {
  // A deep circuit may have a small diagram, and yet a large one for each of its gates.
  if ((HasNarrow() || estimated_nodes() <= nodes) && !IsDeep(*circuit_))
    return Probe(0, static_cast<std::uint64_t>(budget_->nodes().amount), 0);
  std::optional<NodeId> root;
  const auto allowance = static_cast<std::uint64_t>(nodes);
  if (MayBeatEstimate() && allowance > circuit_->size() && !(IsHopeless() && IsDeep(*circuit_)))
    WorkLimit::Within(allowance, [&] { root = Probe(0, allowance, 0); });
  return root;
}

/// The finished part shows what share of its estimate's bits it really took.
WidthEstimate OrderSearch::Project() const {
  const std::uint32_t width = synthesizer_->progress().width;
  if (width == 0) return candidates_[0].estimate;
  CircuitCutter cutter;
  const Circuit& done = cutter.Cut(circuit_->gates, synthesizer_->RootsDone());
  Order own;
  for (const std::uint32_t variable : order()) {
    const auto found = std::ranges::lower_bound(done.variables, VariableId{variable});
    if (found != done.variables.end() && Index(*found) == variable)
      own.push_back(static_cast<std::uint32_t>(found - done.variables.begin()));
  }
  return EstimateWidth(
      *circuit_, order(),
      std::min(1.0, std::log2(width) / std::max(1.0, EstimateWidth(done, own).bits)));
}

void OrderSearch::RequireFit(WidthEstimate estimate, double margin) const {
  const bool is_too_wide =
      std::exp2(estimate.bits) > margin * static_cast<double>(budget_->width().amount);
  if (!is_too_wide && estimate.nodes <= margin * static_cast<double>(budget_->nodes().amount))
    return;
  ObddTooLarge failure(is_too_wide);
  failure.is_hopeless =
      estimate.nodes * tuning::kBytesPerNode > static_cast<double>(AvailableMemory());
  throw failure;
}

/// The candidates take turns with ever more steps, and the one that came furthest gets the most.
NodeId OrderSearch::Race() {
  const auto nodes = static_cast<std::uint64_t>(budget_->nodes().amount);
  std::optional<NodeId> root;
  std::pair<std::uint32_t, std::size_t> furthest;
  for (const std::uint64_t steps : {nodes / 64, nodes / 8}) {
    furthest = {~std::uint32_t{0}, 0};
    for (std::size_t candidate = 0; candidate < candidates_.size(); ++candidate) {
      WorkLimit::Within(steps, [&] { root = Probe(candidate, nodes, 0); });
      if (root) return *root;
      furthest = std::min(
          furthest, {synthesizer_->progress().position == 0 ? ~std::uint32_t{0}
                                                            : synthesizer_->progress().position,
                     candidate});
    }
  }
  WorkLimit::Within(2 * nodes, [&] { root = Probe(furthest.second, nodes, 0); });
  if (!root) throw ObddTooLarge(false);
  return *root;
}

NodeId OrderSearch::Build(std::uint64_t trial_steps) {
  std::optional<NodeId> root;
  if (estimated_nodes() >
      tuning::kAffordableWidth * static_cast<double>(circuit_->variables.size())) {
    WorkLimit::Within(trial_steps / 2 + (tuning::kTrialStepsPerWire * circuit_->size()),
                      [&] { root = BuildIfLinear(); });
    if (!root && !MayBeatEstimate())
      RequireFit(candidates_[0].estimate, tuning::kSoftEstimateMargin);
  }
  if (root) return *root;
  if (IsDeep(*circuit_)) return Race();
  chosen_ = 0;
  const auto attempt = [&] {
    root = synthesizer_->Build(*circuit_, order(),
                               static_cast<std::uint64_t>(budget_->nodes().amount));
  };
  try {
    // A first short attempt is projected with a wide margin, which refuses the plainly hopeless.
    const std::uint64_t linear_steps = tuning::kTrialStepsPerWire * circuit_->size();
    if (WorkLimit::Within((trial_steps / 8) + linear_steps, attempt)) return *root;
    if (synthesizer_->progress().width != 0) RequireFit(Project(), 4 * tuning::kProjectionMargin);
    for (std::uint64_t steps = trial_steps + linear_steps; !WorkLimit::Within(steps, attempt);) {
      const WidthEstimate projected = Project();
      RequireFit(projected, tuning::kProjectionMargin);
      steps =
          std::max(4 * steps, static_cast<std::uint64_t>(tuning::kStepsPerNode * projected.nodes));
    }
  } catch (ObddTooLarge& failure) {
    failure.is_hopeless =
        Project().nodes * tuning::kBytesPerNode > static_cast<double>(AvailableMemory());
    throw;
  }
  return *root;
}

std::string OrderSearch::DescribeWidth() const {
  return candidates_.empty()
             ? ""
             : fmt::format(", estimated width 2^{:.0f}", candidates_[0].estimate.bits);
}

Error Refusal(const std::optional<ObddTooLarge>& failure, const TreePlan* plan, bool keeps_messages,
              const Budget& budget) {
  std::string cause;
  if (failure) {
    const Budget::Limit& limit = failure->too_wide ? budget.width() : budget.nodes();
    cause = fmt::format("its OBDD needs more than {}{}",
                        Counted(static_cast<std::uint64_t>(limit.amount), "node"),
                        failure->too_wide ? " on one level" : "");
    if (!failure->is_hopeless) cause += RaiseHint(limit.setting);
  }
  if (plan != nullptr)
    cause += (failure ? "; as a tree, " : "as a tree, ") + plan->WhyNot(budget, keeps_messages);
  return {ErrorCode::kLimit, cause};
}

}  // namespace mvdb
