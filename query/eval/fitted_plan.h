#pragma once

#include <optional>

#include "query/expressions/context.h"

namespace mvdb {

/// The plan by which a rule is run now. A large rule of a query is planned for the values of its
/// constants, and is lifted if it is safe and most of its tuples are independent.
class FittedPlan {
 public:
  /// `usual` is the result of PlanRule, if that is at hand. It and the rule must outlive this
  /// object.
  FittedPlan(const Rule& rule, const EvalContext& context, const Plan* usual = nullptr);
  FittedPlan(const FittedPlan&) = delete;
  FittedPlan& operator=(const FittedPlan&) = delete;

  /// It has the same tuples as the original, and the plan points into it.
  const Rule& rule() const { return *rule_; }
  const Plan& plan() const { return *plan_; }

 private:
  std::optional<Plan> Lift(const EvalContext& context, double cost) const;

  const Rule* rule_;
  const Plan* plan_;
  std::optional<Rule> measured_;
  Plan own_;
};

}  // namespace mvdb
