#include "index/infer/exact/elimination.h"

#include <algorithm>

#include "index/eliminate/messages.h"
#include "index/infer/exact/diagram_chain.h"
#include "index/order/order_search.h"
#include "index/tuning.h"

namespace mvdb {

std::vector<VariableId> AddPartitions(IndexReader& index, std::span<const VariableId> variables,
                                      bool takes_all, TreePlanner& planner, Budget& budget) {
  std::vector<std::pair<PartitionId, VariableId>> tied;
  std::vector<VariableId> others;
  for (const VariableId variable : variables) {
    const std::optional<PartitionId> partition = index.PartitionOf(variable);
    partition ? void(tied.emplace_back(*partition, variable)) : others.push_back(variable);
  }
  std::ranges::sort(tied);
  std::vector<VariableId> touched;
  for (std::size_t i = 0; i < tied.size(); ++i) {
    touched.push_back(tied[i].second);
    if (i + 1 < tied.size() && tied[i + 1].first == tied[i].first) continue;
    const std::unique_ptr<Partition> partition = index.Open(tied[i].first, budget);
    partition->AddTo(planner, takes_all ? partition->Variables() : touched);
    touched.clear();
  }
  return others;
}

Elimination::Elimination(IndexReader& index, VariableSource& variables, Lineage& lineage,
                         std::span<const Formula> conjuncts, bool is_for_conditioning,
                         std::uint64_t search_steps, Budget& budget)
    : lineage_(&lineage),
      variables_(&variables),
      budget_(&budget),
      conjuncts_(conjuncts.begin(), conjuncts.end()),
      planner_(lineage, variables),
      effort_{EntryLimit(budget), search_steps} {
  AddPartitions(index, Support(lineage, conjuncts), is_for_conditioning, planner_, budget);
  plan_ = planner_.Plan(conjuncts, effort_);
}

TreePlan Elimination::PlanChain(const TreePlanner& chained, ValueTest test) const {
  TreePlanner planner = chained;
  const std::span<Scaled> entries = planner.graph().AddTable({&test.vertex, 1});
  for (std::uint32_t value = 0; value < entries.size(); ++value)
    entries[value] = test.Holds(value) ? Scaled::One() : Scaled();
  return planner.Plan({}, effort_);
}

void Elimination::Consider(QueryDiagram& diagram) {
  if (planner_.has_view_tuples()) return;
  TreePlanner chained = planner_;
  const std::optional<ValueTest> end = AddAsChain(diagram, *variables_, chained);
  if (!end) return;
  TreePlan plan = PlanChain(chained, *end);
  if (plan.entries() >= plan_.entries()) return;
  plan_ = std::move(plan);
  planner_ = std::move(chained);
  chain_end_ = end;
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
    const TreePlan plan = chain_end_ ? PlanChain(planner_, chain_end_->NegatedIf(true))
                                     : planner_.Plan({&negation, 1}, effort_);
    if (rest < tuning::kLeastSubtractedInNeed || plan.Fits(*budget_, false)) {
      return Mass{weight, WeightOf(plan)}.Normalized();
    }
  }
  return {weight / total, Scaled(rest)};
}

}  // namespace mvdb
