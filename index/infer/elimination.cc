#include "index/infer/elimination.h"

#include <algorithm>

#include "index/eliminate/messages.h"
#include "index/order/order_search.h"
#include "index/tuning.h"

namespace mvdb {

Elimination::Elimination(IndexReader& index, VariableSource& variables, Lineage& lineage,
                         std::span<const Formula> conjuncts, bool is_for_conditioning,
                         Budget& budget)
    : lineage_(&lineage),
      budget_(&budget),
      conjuncts_(conjuncts.begin(), conjuncts.end()),
      planner_(lineage, variables),
      effort_{EntryLimit(budget), tuning::kLineageSearchSteps} {
  std::vector<std::pair<PartitionId, VariableId>> tied;
  for (const VariableId variable : Support(lineage, conjuncts)) {
    if (const std::optional<PartitionId> partition = index.PartitionOf(variable))
      tied.emplace_back(*partition, variable);
  }
  std::ranges::sort(tied);
  std::vector<VariableId> touched;
  for (std::size_t i = 0; i < tied.size(); ++i) {
    touched.push_back(tied[i].second);
    if (i + 1 < tied.size() && tied[i + 1].first == tied[i].first) continue;
    const std::unique_ptr<Partition> partition = index.Open(tied[i].first, budget);
    partition->AddTo(planner_, is_for_conditioning ? partition->Variables() : touched);
    touched.clear();
  }
  plan_ = planner_.Plan(conjuncts, effort_);
}

Scaled Elimination::WeightOf(const TreePlan& plan) const {
  if (!plan.Fits(*budget_, false)) throw Refusal(std::nullopt, &plan, false, *budget_);
  return plan.is_impossible ? Scaled() : TotalWeight(plan.graph, *plan.tree);
}

/// The negation has one more wide gate, and so costs a few times more. It is summed only where
/// subtracting would lose digits.
Mass Elimination::Solve() {
  const Scaled weight = WeightOf(plan_);
  if (weight.is_zero()) return {{}, Scaled::One()};
  const Scaled total =
      planner_.has_view_tuples() ? WeightOf(planner_.Plan({}, effort_)) : Scaled::One();
  const double rest = 1 - (weight / total).ToDouble();
  if (rest < tuning::kLeastSubtracted) {
    const Formula negation = !lineage_->And(conjuncts_);
    const TreePlan plan = planner_.Plan({&negation, 1}, effort_);
    if (rest < tuning::kLeastSubtractedInNeed || plan.Fits(*budget_, false)) {
      return Mass{weight, WeightOf(plan)}.Normalized();
    }
  }
  return {weight / total, Scaled(rest)};
}

}  // namespace mvdb
