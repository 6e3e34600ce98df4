#pragma once

#include <map>

#include "index/infer/exact/solver.h"

namespace mvdb {

/// What some formulas are expected to cost, by the way in which their parts would be solved.
struct MethodCost {
  std::uint64_t parts = 0;
  double steps = 0;

  void Add(double own_steps) {
    ++parts;
    steps += own_steps;
  }
};
/// By the names of the methods that would be tried in turn, such as "intersect, else eliminate".
using MethodCosts = std::map<std::string, MethodCost>;

/// Splits formulas and plans their parts as a Solver does, but runs no method.
class CostSurvey final : private Solver {
 public:
  using Solver::Solver;

  /// A part that no method is sure of ends in `last_resort`.
  void Add(Formula formula, std::string_view last_resort, MethodCosts& costs);

 private:
  std::optional<Mass> SolveWhole(std::span<const Formula> conjuncts, const Effort& effort) override;

  MethodCosts* costs_ = nullptr;
  std::string_view last_resort_;
  bool has_planned_ = false;
};

}  // namespace mvdb
