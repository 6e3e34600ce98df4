#pragma once

#include <functional>

#include "query/expressions/context.h"

namespace mvdb {

/// How each row of a choice was written.
struct ChoiceOrigins {
  std::function<bool(std::size_t)> is_probability;
  std::function<Place(std::size_t)> place;
};

/// Calls `visit(rows, needs_one)` for each key in the `choices` of a relation in memory.
void ForEachChoice(const Relation& relation,
                   const std::function<void(std::span<const Row>, bool)>& visit);

/// Turns the weights of a choice's sorted rows into odds, and fills in `rows.choices`. Independent
/// tuples with those odds, given that at most one of a key holds (or exactly one), have the
/// probabilities that were asked for.
void SettleChoices(const Relation& schema, Rows& rows, Texts& texts, const ChoiceOrigins& origins);

}  // namespace mvdb
