#pragma once

#include <span>

#include "query/expressions/expression.h"

namespace mvdb {

/// Applies an aggregate to its argument's values, of which none is missing. Reorders them.
Datum Aggregate(const Expr& aggregate, std::span<Datum> values, ExpressionEvaluator& expressions,
                const Program& program);

/// The sum or the average of `count` ints or decimals, whose cells add up to `sum`.
Datum ExactTotal(const Expr& aggregate, __int128_t sum, __int128_t count, const Program& program);

}  // namespace mvdb
