#pragma once

#include <span>
#include <vector>

#include "query/expressions/context.h"

namespace mvdb {

/// Evaluates a float expression for a whole batch, an operator at a time, which is several times as
/// fast as a match at a time. A value is missing wherever ExpressionEvaluator must look closer: at
/// a fault, a function that is not arithmetic, a number beyond a double, or one that is 0, 1 or
/// just below 1.
void ComputeFastPath(const Expr& expr, const Batch& batch, std::span<const Datum> constants,
                     std::vector<Datum>& values);

}  // namespace mvdb
