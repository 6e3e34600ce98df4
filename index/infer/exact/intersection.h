#pragma once

#include "index/infer/exact/method.h"
#include "index/infer/intersect/intersector.h"

namespace mvdb {

/// The paper's method: the conjunction gets an OBDD in the partitions' own order, which is
/// intersected with the stored nodes along its span. It applies unless the conjunction ties tuples
/// of a partition that has no levels.
class Intersection final : public ExactMethod {
 public:
  /// The two tools keep their memory from one problem to the next.
  Intersection(const Problem& problem, QueryDiagram& diagram, Intersector& intersector)
      : problem_(&problem), diagram_(&diagram), intersector_(&intersector) {}

  std::string_view name() const override { return "intersect"; }
  std::optional<CostEstimate> Estimate() override;
  std::optional<Mass> Solve(StepBudget steps) override;
  std::optional<Overlay> Condition(StepBudget steps) override;
  std::string WhyNot() const override;

 private:
  bool Build(StepBudget steps);

  const Problem* problem_;
  QueryDiagram* diagram_;
  Intersector* intersector_;
  bool is_estimated_ = false;
  std::optional<CostEstimate> estimate_;
  bool is_built_ = false;
};

}  // namespace mvdb
