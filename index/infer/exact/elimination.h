#pragma once

#include <span>

#include "index/eliminate/tree_plan.h"
#include "index/stored/index_reader.h"
#include "index/infer/intersect/query_diagram.h"

namespace mvdb {

/// Gives `planner` the joint distribution of those `variables` that lie in partitions, or with
/// `takes_all` that of all the variables of those partitions. Returns the others.
std::vector<VariableId> AddPartitions(IndexReader& index, std::span<const VariableId> variables,
                                      bool takes_all, TreePlanner& planner, Budget& budget);

/// A conjunction as a factor graph, with an order of its own. Each partition that it touches is
/// first reduced to the touched tuples, so no stored order binds it.
class Elimination {
 public:
  /// With `is_for_conditioning`, the graph has every tuple of those partitions.
  Elimination(IndexReader& index, VariableSource& variables, Lineage& lineage,
              std::span<const Formula> conjuncts, bool is_for_conditioning,
              std::uint64_t search_steps, Budget& budget);

  /// Takes the OBDD of the conjunction in place of its gates, if that is cheaper.
  void Consider(QueryDiagram& diagram);

  const TreePlan& plan() const { return plan_; }
  /// The plan fits the budget.
  Mass Solve();

 private:
  TreePlan PlanChain(const TreePlanner& chained, ValueTest test) const;
  Scaled WeightOf(const TreePlan& plan) const;

  Lineage* lineage_;
  VariableSource* variables_;
  Budget* budget_;
  std::vector<Formula> conjuncts_;
  TreePlanner planner_;
  OrderEffort effort_;
  TreePlan plan_;
  /// When the conjunction holds, if `planner_` has it as a chain.
  std::optional<ValueTest> chain_end_;
};

}  // namespace mvdb
