#pragma once

#include <span>

#include "index/eliminate/tree_plan.h"
#include "index/index_reader.h"

namespace mvdb {

/// A conjunction as a factor graph, with an order of its own. Each partition that it touches is
/// first reduced to the touched tuples, so no stored order binds it.
class Elimination {
 public:
  /// With `is_for_conditioning`, the graph has every tuple of those partitions.
  Elimination(IndexReader& index, VariableSource& variables, Lineage& lineage,
              std::span<const Formula> conjuncts, bool is_for_conditioning, Budget& budget);

  const TreePlan& plan() const { return plan_; }
  /// The plan fits the budget.
  Mass Solve();

 private:
  Scaled WeightOf(const TreePlan& plan) const;

  Lineage* lineage_;
  Budget* budget_;
  std::vector<Formula> conjuncts_;
  TreePlanner planner_;
  OrderEffort effort_;
  TreePlan plan_;
};

}  // namespace mvdb
