#pragma once

#include "index/infer/exact/method.h"

namespace mvdb {

/// Sparse elimination, for a circuit over independent tuples that works like an automaton, as the
/// lineage of a recursion or a count does. Its cost is only known by trying it.
class SparseElimination final : public ExactMethod {
 public:
  /// If it `is_forced`, it is tried first whatever the circuit looks like.
  SparseElimination(const Problem& problem, bool is_forced)
      : problem_(&problem), is_forced_(is_forced) {}

  std::string_view name() const override { return "sweep"; }
  std::optional<CostEstimate> Estimate() override;
  std::optional<Mass> Solve(StepBudget steps) override;

 private:
  const Problem* problem_;
  bool is_forced_;
  bool is_estimated_ = false;
  std::optional<CostEstimate> estimate_;
  std::vector<Mass> masses_;
  bool was_tried_ = false;
};

/// The mass of each formula, if they are read off a few nodes over independent tuples.
std::optional<std::vector<Mass>> EliminateTogetherSparsely(const SolverContext& context,
                                                           std::span<const Formula> formulas,
                                                           StepBudget steps);

}  // namespace mvdb
