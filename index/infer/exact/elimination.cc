#include "index/infer/exact/elimination.h"

#include <algorithm>

#include "index/eliminate/messages.h"
#include "index/infer/exact/diagram_chain.h"
#include "index/kinds/open_partition.h"
#include "index/tree/tree_partition.h"

namespace mvdb {

bool AddPartitions(const SolverContext& context, std::span<const VariableId> variables,
                   bool takes_all, TreePlanner& planner) {
  std::vector<std::pair<PartitionId, VariableId>> tied;
  for (const VariableId variable : variables) {
    if (const std::optional<PartitionId> partition = context.index->PartitionOf(variable))
      tied.emplace_back(*partition, variable);
  }
  std::ranges::sort(tied);
  std::vector<VariableId> touched;
  for (std::size_t i = 0; i < tied.size(); ++i) {
    Tick(16);
    touched.push_back(tied[i].second);
    if (i + 1 < tied.size() && tied[i + 1].first == tied[i].first) continue;
    const std::unique_ptr<Partition> partition =
        OpenPartition(*context.index, tied[i].first, *context.budget);
    if (!partition->AddTo(planner, takes_all ? partition->Variables() : touched)) return false;
    touched.clear();
  }
  return true;
}

bool Elimination::Fits() const {
  return plan_->Fits(*problem_->budget, keeps_messages(), problem_->effort.memory_margin);
}

OrderEffort Elimination::OrderLimits() const {
  return {EntryLimit(*problem_->budget), problem_->effort.search_steps, problem_->effort.steps};
}

bool Elimination::Plan(std::span<const Formula> conjuncts) {
  plan_ = planner_->Plan(conjuncts, OrderLimits());
  return Fits();
}

bool Elimination::PlanNegation() {
  if (chain_end_) {
    plan_ = PlanChain(*planner_, chain_end_->NegatedIf(true));
    return Fits();
  }
  std::vector<Formula> conjuncts(problem_->conjuncts.begin(), problem_->conjuncts.end());
  const Formula negation = !problem_->lineage->And(conjuncts);
  return Plan({&negation, 1});
}

TreePlan Elimination::PlanChain(TreePlanner planner, ValueTest end) const {
  const std::span<Scaled> entries = planner.graph().AddPotential({&end.vertex, 1});
  for (std::uint32_t value = 0; value < entries.size(); ++value)
    entries[value] = end.Holds(value) ? Scaled::One() : Scaled();
  return planner.Plan({}, OrderLimits());
}

void Elimination::ConsiderChain() {
  if (planner_->has_view_tuples() || plan_->entries() <= tuning.chain_nodes ||
      intersection_->Estimate())
    return;
  diagram_->PrepareForChain(*problem_->circuit);
  if (!diagram_->BuildIfBelow(tuning.chain_nodes, problem_->effort.steps)) return;
  TreePlanner chained = *planner_;
  const std::optional<ValueTest> end = AddAsChain(*diagram_, *problem_->variables, chained);
  if (!end) return;
  TreePlan plan = PlanChain(chained, *end);
  if (plan.entries() >= plan_->entries()) return;
  plan_ = std::move(plan);
  planner_ = std::move(chained);
  chain_end_ = end;
}

Scaled Elimination::Weight() const {
  return plan_->is_impossible ? Scaled() : TotalWeight(plan_->graph, *plan_->tree);
}

std::optional<CostEstimate> Elimination::Estimate() {
  if (!planner_) {
    planner_.emplace(*problem_->lineage, *problem_->variables);
    if (!keeps_messages()) planner_->Require(problem_->conjuncts);
    if (AddPartitions(*problem_, problem_->circuit->variables, keeps_messages(), *planner_)) {
      Plan(problem_->conjuncts);
      ConsiderChain();
    }
  }
  return plan_ ? std::optional(CostEstimate{Fits() ? plan_->entries() : kInfinity}) : std::nullopt;
}

/// The negation has one more wide gate, and so costs a few times more. It is summed only where
/// subtracting would lose digits: a sum is good to about 1e-13, so 1 less it has 11 digits down to
/// 1e-2, and 9 down to 1e-4.
std::optional<Mass> Elimination::Solve(StepBudget /*steps*/) {
  const Scaled weight = Weight();
  if (weight.is_zero()) return Mass{{}, Scaled::One()};
  if (planner_->has_view_tuples() && !Plan({})) return std::nullopt;
  const Scaled total = planner_->has_view_tuples() ? Weight() : Scaled::One();
  const double rest = 1 - (weight / total).ToDouble();
  if (rest < 1e-2) {
    if (PlanNegation()) return Mass{weight, Weight()}.Normalized();
    if (rest < 1e-4) return std::nullopt;
  }
  return Mass{weight / total, Scaled(rest)};
}

std::optional<Overlay> Elimination::Condition(StepBudget /*steps*/) {
  return AddOverlay(*plan_, *problem_->index);
}

std::string Elimination::WhyNot() const {
  if (plan_) return plan_->WhyNot(*problem_->budget, keeps_messages());
  return planner_ ? "it reads too many tuples of one partition" : "";
}

}  // namespace mvdb
