#pragma once

#include <span>
#include <vector>

#include "query/expressions/expression.h"

namespace mvdb {

/// The rows of a batch in the order of some keys, and for ties in their own order. Past the first
/// `wanted`, any may be left out.
std::vector<Row> OrderOf(const Batch& batch, std::span<const SortKey> keys,
                         const EvalContext& context, std::size_t wanted = ~std::size_t{0});

/// Adds the column of a Ranking to rows that are distinct.
void AddRanks(const Ranking& ranking, Rows& rows, const EvalContext& context);

}  // namespace mvdb
