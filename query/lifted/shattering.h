#pragma once

#include <map>
#include <optional>
#include <vector>

#include "query/lifted/unfolded_query.h"

namespace mvdb::lifted {

/// Some tuples of a relation that no atom of a query tells apart, in the columns that are left to
/// join on.
struct Fragment {
  Columns cells;
  std::vector<Type> types;
  std::vector<double> probabilities;
};

/// A union whose symbols are the numbers of disjoint fragments, so that different ones are
/// independent.
struct ShatteredQuery {
  std::vector<Fragment> fragments;
  Union query;
};

/// Tuples that are taken to hold, or to fail, whatever their weights.
using FixedTuples = std::map<VariableId, bool>;

/// Splits each relation by the filters that its rows pass and the constants that they hold, and
/// with `is_ranked` by the order of those of their cells that the query could compare. Those are
/// the shattering and ranking of Dalvi and Suciu, for just the cases that occur in the data.
///
/// `passed` has the rows that pass each filter. Nothing if the result is too large, if a head or an
/// inequality comes to have a constant, or if a variable comes twice in an atom that is not ranked.
std::optional<ShatteredQuery> Shatter(std::vector<UnfoldedRule> rules,
                                      std::span<const std::vector<bool>> passed, bool is_ranked,
                                      const FixedTuples& fixed, const EvalContext& context);

}  // namespace mvdb::lifted
