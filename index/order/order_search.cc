#include "index/order/order_search.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <utility>

#include "base/running/machine.h"
#include "base/text/text.h"
#include "config/tuning.h"
#include "mvdb/error.h"

namespace mvdb {

bool IsDeep(const Circuit& circuit) {
  std::vector<unsigned> depths(circuit.gates.gate_count());
  for (std::uint32_t gate = 1; gate < depths.size(); ++gate) {
    for (const Formula input : circuit.gates.Inputs(gate))
      depths[gate] = std::max(depths[gate], 1 + (input.is_gate() ? depths[input.index()] : 0));
    if (depths[gate] > tuning.deep_gates) return true;
  }
  return false;
}

OrderSearch::OrderSearch(const Circuit& circuit, Synthesizer& synthesizer, Budget& budget)
    : circuit_(&circuit), synthesizer_(&synthesizer), budget_(&budget), is_deep_(IsDeep(circuit)) {}

void OrderSearch::Offer(Order order, bool trusted) {
  budget_->Poll();
  if (std::ranges::find(candidates_, order, &Candidate::order) != candidates_.end()) return;
  const WidthEstimate estimate = EstimateWidth(*circuit_, order);
  const auto next =
      std::ranges::upper_bound(candidates_, estimate.nodes, {},
                               [](const Candidate& candidate) { return candidate.estimate.nodes; });
  candidates_.insert(next, {std::move(order), estimate, trusted});
}

bool OrderSearch::HasNarrow() const {
  return !candidates_.empty() &&
         candidates_[0].estimate.nodes <=
             tuning.narrow_width * static_cast<double>(circuit_->variables.size());
}

bool OrderSearch::Promises(double nodes) const {
  // A deep circuit may have a small diagram, and yet a large one for each of its gates.
  return (HasNarrow() || estimated_nodes() <= nodes) && !is_deep_;
}

/// No estimate has been seen to be wrong by a thousand bits of width.
bool OrderSearch::IsHopeless() const {
  return candidates_[0].estimate.bits > 1000 && circuit_->variables.size() > 1000;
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
  if (HasNarrow() || suffices(NestedOrder(*circuit_, FrequencyOrder(*circuit_)))) return;
  const InteractionGraph graph(*circuit_);
  if (!suffices(BreadthFirstOrder(graph))) suffices(GreedyOrder(graph));
}

bool OrderSearch::MayBeatEstimate() const {
  return std::ranges::count(circuit_->soft, false) > 0 ||
         std::ranges::any_of(circuit_->gates.inputs(), &Formula::is_gate);
}

std::optional<NodeId> OrderSearch::BuildIn(std::size_t candidate, const ObddLimits& limits) {
  chosen_ = candidate;
  const std::optional<NodeId> root = synthesizer_->Build(*circuit_, order(), limits);
  overflow_ = synthesizer_->obdd().overflow();
  return root;
}

/// Hard constraints may keep a diagram to a few nodes for each of the circuit's. An inversion-free
/// order is linear too, but its constant grows with the rules.
std::optional<NodeId> OrderSearch::BuildIfLinear(StepBudget steps) {
  // Garbage is collected only between roots, so with one root a level's count says little.
  const std::int64_t width =
      circuit_->roots.size() == 1 ? 0 : std::max<std::int64_t>(1024, budget_->width().amount / 256);
  std::optional<NodeId> root;
  for (std::size_t i = 0; !root && i < candidates_.size() && !steps.is_spent(); ++i) {
    const bool trusted = candidates_[i].trusted;
    if (trusted || MayBeatEstimate())
      root = BuildIn(i, {steps, size() * (trusted ? 256 : 6), width});
  }
  return root;
}

std::optional<NodeId> OrderSearch::BuildIfBelow(double nodes, StepBudget steps) {
  if (Promises(nodes)) return Build(steps);
  if (!IsWorthATrial() || nodes <= size()) return std::nullopt;
  // Past the size of the cache, a step of synthesis takes several times as long.
  const double cached = std::min(nodes, static_cast<double>(tuning.garbage_nodes));
  return Build(steps.AtMost(kStepsPerNode * (cached + ((nodes - cached) / 8)) / 32));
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

/// The estimate may be too high by the `margin`.
bool OrderSearch::MayFit(WidthEstimate estimate, double margin) {
  needed_nodes_ = estimate.nodes;
  overflow_ = OverflowOf(estimate.nodes / margin, std::exp2(estimate.bits) / margin, *budget_);
  return overflow_ == Overflow::kNone;
}

/// Every candidate gets a short turn, and the two that came furthest a longer one. The best of
/// those goes on, unless its pace between its turns says that it would not finish.
std::optional<NodeId> OrderSearch::Race(StepBudget steps) {
  struct Runner {
    std::size_t candidate = 0;
    double done = 0;
    double done_before = 0;
  };
  const auto nodes = static_cast<double>(budget_->nodes().amount);
  std::vector<Runner> runners;
  bool has_collected = false;
  for (std::size_t i = 0; i < candidates_.size(); ++i) runners.push_back({i});
  for (const double turn : {nodes / 8, nodes}) {
    for (Runner& runner : runners) {
      if (const auto root = BuildIn(runner.candidate, {steps.AtMost(turn)})) return root;
      runner.done_before = std::exchange(runner.done, synthesizer_->ShareDone());
      has_collected = has_collected || synthesizer_->progress().width != 0;
    }
    std::ranges::stable_sort(runners, std::greater(), &Runner::done);
    runners.resize(std::min<std::size_t>(2, runners.size()));
  }
  // After a garbage collection, progress is reported too seldom for a pace.
  const auto [best, done, done_before] = runners[0];
  if (!has_collected) {
    // The share grows as a power of the steps. One gate more allows for the one in hand.
    const double gate = 1.0 / circuit_->gates.gate_count();
    const double power = std::log((done + (2 * gate)) / (done_before + gate)) / std::log(8);
    needed_nodes_ = nodes * std::pow(done + (2 * gate), -1 / power);
    if (needed_nodes_ > 64 * nodes) return std::nullopt;
  }
  return BuildIn(best, {steps.AtMost(16 * nodes)});
}

std::optional<NodeId> OrderSearch::BuildByTrials(double trial_steps, StepBudget steps) {
  if (estimated_nodes() >
      tuning.affordable_width * static_cast<double>(circuit_->variables.size())) {
    if (auto root = BuildIfLinear(steps.AtMost((trial_steps / 2) + linear_steps()))) return root;
    if (!MayBeatEstimate() && !MayFit(candidates_[0].estimate, 64)) return std::nullopt;
  }
  if (is_deep_) return Race(steps);
  // A first short trial is projected with a wide margin, which refuses the plainly hopeless.
  const bool is_in_doubt = !MayFit(candidates_[0].estimate, 1);
  for (double trial = trial_steps / (is_in_doubt ? 8 : 1), margin = is_in_doubt ? 16 : 4;;
       margin = 4) {
    const StepBudget own = steps.AtMost(trial + linear_steps());
    if (const std::optional<NodeId> root = Build(own)) return root;
    const WidthEstimate projected = Project();
    needed_nodes_ = projected.nodes;
    if (overflow_ != Overflow::kSteps || !own.is_spent() || steps.is_spent()) return std::nullopt;
    const bool is_first = trial < trial_steps;
    if ((!is_first || synthesizer_->progress().width != 0) && !MayFit(projected, margin))
      return std::nullopt;
    trial = is_first ? trial_steps : std::max(4 * trial, kStepsPerNode * projected.nodes);
  }
}

std::string OrderSearch::DescribeWidth() const {
  return candidates_.empty()
             ? ""
             : fmt::format(", estimated width 2^{:.0f}", candidates_[0].estimate.bits);
}

std::string OrderSearch::WhyNot(Overflow overflow) const {
  if (overflow == Overflow::kNone) overflow = overflow_;
  const bool is_wide = overflow == Overflow::kWidth;
  const bool needs_memory = overflow == Overflow::kMemory;
  const Budget::Limit& limit =
      is_wide ? budget_->width() : (needs_memory ? budget_->memory() : budget_->nodes());
  const auto amount = static_cast<std::uint64_t>(limit.amount);
  const double nodes = MayBeatEstimate() ? needed_nodes_ : estimated_nodes();
  const bool is_hopeless =
      nodes * kBytesPerNode > static_cast<double>(AvailableMemory()) || IsHopeless();
  return fmt::format("its OBDD needs more than {}{}{}",
                     needs_memory ? FormatBytes(amount) : Counted(amount, "node"),
                     is_wide ? " on one level" : "", is_hopeless ? "" : RaiseHint(limit.setting));
}

}  // namespace mvdb
