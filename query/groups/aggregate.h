#pragma once

#include <span>

#include "query/expressions/expression.h"

namespace mvdb {

/// Applies an aggregate to its argument's values, of which none is missing. Reorders them.
Datum Aggregate(const Expr& aggregate, std::span<Datum> values, ExpressionEvaluator& expressions,
                const Program& program);

}  // namespace mvdb
