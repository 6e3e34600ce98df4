#include "index/infer/exact/intersection.h"

#include <utility>

#include "index/infer/intersect/conditioning.h"
#include "index/obdd/obdd_partition.h"
#include "mvdb/error.h"

namespace mvdb {

std::optional<CostEstimate> Intersection::Estimate() {
  if (std::exchange(is_estimated_, true)) return estimate_;
  if (!diagram_->Prepare(*problem_->circuit, problem_->goal == Problem::Goal::kConditioning))
    return std::nullopt;
  const auto size = static_cast<double>(problem_->circuit->size());
  CostEstimate& estimate = estimate_.emplace();
  const OrderSearch* search = diagram_->search();
  if (search == nullptr) {
    estimate.steps = kStepsPerNode * size;
    return estimate_;
  }
  if (search->Promises(static_cast<double>(problem_->budget->nodes().amount)))
    estimate.steps = kStepsPerNode * search->estimated_nodes();
  if (search->IsWorthATrial()) estimate.first_trial = kStepsPerNode * size;
  const double gamble = problem_->effort.gamble_steps;
  estimate.last_trial = (search->IsHopeless() ? std::min(gamble, tuning.trial_steps) : gamble) +
                        search->linear_steps();
  return estimate_;
}

/// A diagram that is built is worth intersecting, though a trial's steps have run out.
bool Intersection::Build(StepBudget steps) {
  const bool is_long_gamble =
      estimate_->steps == kInfinity && steps.left() > estimate_->first_trial;
  return is_built_ = is_built_ || diagram_->Build(steps, is_long_gamble);
}

std::optional<Mass> Intersection::Solve(StepBudget steps) {
  return Build(steps) ? intersector_->Intersect(*diagram_, problem_->effort.steps) : std::nullopt;
}

std::optional<Overlay> Intersection::Condition(StepBudget steps) {
  if (!Build(steps)) return std::nullopt;
  const std::optional<Diagram> worlds = ConditionOn(
      *diagram_, *problem_->index, *problem_->variables, *problem_->budget, problem_->effort.steps);
  return worlds ? std::optional(AddOverlay(*worlds, *problem_->index)) : std::nullopt;
}

std::string Intersection::WhyNot() const {
  if (!estimate_) return {};
  const OrderSearch* search = diagram_->search();
  if (search != nullptr && !is_built_) return search->WhyNot() + search->DescribeWidth();
  return "its intersection with the index is too wide" +
         RaiseHint(problem_->budget->nodes().setting);
}

}  // namespace mvdb
