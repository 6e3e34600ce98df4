#include "index/infer/exact/cost_survey.h"

#include <fmt/format.h>

namespace mvdb {

/// Splitting, and looking up the tuples of the simplest parts, cost no more to do than to estimate.
void CostSurvey::Add(Formula formula, std::string_view last_resort, MethodCosts& costs) {
  costs_ = &costs;
  last_resort_ = last_resort;
  has_planned_ = false;
  const std::uint64_t start = WorkDone();
  TryHard([&](Effort effort) { return Solve(formula, effort); });
  if (!has_planned_) costs["lookup"].Add(static_cast<double>(WorkDone() - start));
}

std::optional<Mass> CostSurvey::SolveWhole(std::span<const Formula> conjuncts,
                                           const Effort& effort) {
  has_planned_ = true;
  std::vector<std::string_view> names;
  double steps = 0;
  const bool is_sure = ForEachAttempt(conjuncts, Problem::Goal::kProbability, effort,
                                      [&](const Attempt& attempt, StepBudget) {
                                        if (std::ranges::count(names, attempt.method->name()) == 0)
                                          names.push_back(attempt.method->name());
                                        steps += attempt.steps;
                                        return attempt.is_sure;
                                      });
  if (!is_sure) names.push_back(last_resort_);
  (*costs_)[fmt::format("{}", fmt::join(names, ", else "))].Add(is_sure ? steps : kInfinity);
  return Mass{Scaled(0.5), Scaled(0.5)};
}

}  // namespace mvdb
