#pragma once

#include <span>

#include "index/eliminate/tree_plan.h"
#include "index/infer/exact/method.h"
#include "index/infer/intersect/query_diagram.h"

namespace mvdb {

/// Gives `planner` the joint distribution of those `variables` that lie in partitions, or with
/// `takes_all` that of all the variables of those partitions. False if one is too wide for that.
bool AddPartitions(const SolverContext& context, std::span<const VariableId> variables,
                   bool takes_all, TreePlanner& planner);

/// Variable elimination: the conjunction becomes a factor graph, with an order of its own. Each
/// partition that it touches is first reduced to the touched tuples, so no stored order binds it.
class Elimination final : public ExactMethod {
 public:
  /// A costly lineage may enter as a chain in place of its gates, unless the `intersection`
  /// applies, which then has the `diagram`.
  Elimination(const Problem& problem, QueryDiagram& diagram, ExactMethod& intersection)
      : problem_(&problem), diagram_(&diagram), intersection_(&intersection) {}

  std::string_view name() const override { return "eliminate"; }
  bool is_quick_to_estimate() const override { return false; }
  std::optional<CostEstimate> Estimate() override;
  std::optional<Mass> Solve(StepBudget steps) override;
  std::optional<Overlay> Condition(StepBudget steps) override;
  std::string WhyNot() const override;

 private:
  bool keeps_messages() const { return problem_->goal == Problem::Goal::kConditioning; }
  OrderEffort OrderLimits() const;
  bool Fits() const;
  bool Plan(std::span<const Formula> conjuncts);
  bool PlanNegation();
  TreePlan PlanChain(TreePlanner planner, ValueTest end) const;
  void ConsiderChain();
  Scaled Weight() const;

  const Problem* problem_;
  QueryDiagram* diagram_;
  ExactMethod* intersection_;
  std::optional<TreePlanner> planner_;
  /// When the lineage holds, if it is a chain.
  std::optional<ValueTest> chain_end_;
  /// The last one that was made.
  std::optional<TreePlan> plan_;
};

}  // namespace mvdb
