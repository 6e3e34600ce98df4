#pragma once

#include "query/lifted/union_plan.h"

namespace mvdb::lifted {

/// Distinct keys in ascending order, each with its probability.
struct Probabilities {
  Columns keys;
  std::vector<double> values;
};

/// Runs a plan. Inclusion and exclusion subtract, so it keeps a bound on the error of each number,
/// and starts again with more digits until every result has eleven that are right.
Probabilities Evaluate(const UnionPlan& plan, std::span<const Fragment> fragments,
                       const EvalContext& context);

}  // namespace mvdb::lifted
