#include "index/infer/exact/planner.h"

#include <algorithm>

namespace mvdb {
namespace {

bool IsLinear(const CostEstimate& estimate, double size) {
  return estimate.steps <= tuning.linear_steps * size;
}

}  // namespace

Attempts PlanFirstRound(std::span<ExactMethod* const> methods, double size, const Effort& effort) {
  Attempts attempts;
  for (ExactMethod* method : methods) {
    if (!method->is_quick_to_estimate() || effort.steps.is_spent()) continue;
    const std::optional<CostEstimate> estimate = method->Estimate();
    if (estimate && IsLinear(*estimate, size)) {
      attempts.push_back({method, estimate->steps, true});
      break;
    }
    if (estimate && estimate->first_trial > 0) attempts.push_back({method, estimate->first_trial});
  }
  return attempts;
}

Attempts PlanSecondRound(std::span<ExactMethod* const> methods, double size, const Effort& effort) {
  Attempts attempts;
  if (effort.is_low() && size > static_cast<double>(tuning.cheap_circuit_size)) return {};
  for (ExactMethod* method : methods) {
    const std::optional<CostEstimate> estimate =
        effort.steps.is_spent() ? std::nullopt : method->Estimate();
    if (!estimate || (method->is_quick_to_estimate() && IsLinear(*estimate, size))) continue;
    if (estimate->steps < std::min(effort.part_steps, effort.steps.left())) {
      attempts.push_back({method, estimate->steps, true});
    } else if (!effort.is_low() && estimate->last_trial > estimate->first_trial) {
      attempts.push_back({method, estimate->last_trial});
    }
  }
  std::ranges::stable_sort(attempts, {},
                           [](const Attempt& own) { return std::pair(!own.is_sure, own.steps); });
  return attempts;
}

}  // namespace mvdb
