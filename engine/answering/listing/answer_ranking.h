#pragma once

#include <compare>
#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "base/running/budget.h"
#include "base/running/work.h"
#include "mvdb/request.h"

namespace mvdb {

/// The order of one column's values: ascending, with missing ones last.
std::partial_ordering CompareCells(const Value& a, const Value& b, Type type);

/// Rounded to 12 digits.
double ToTiedDigits(double probability);
/// Whether two probabilities are the same when so rounded.
bool AreTied(double a, double b);

/// The order of answers: by falling probability, and ties by `compare(column)` from the left.
bool RanksBefore(double a, double b, std::size_t columns, auto compare) {
  Tick();
  if (!AreTied(a, b)) return a > b;
  for (std::size_t column = 0; column < columns; ++column) {
    if (const std::partial_ordering order = compare(column); std::is_neq(order))
      return std::is_lt(order);
  }
  return false;
}

/// The places of some answers in that order, from their probabilities and places. `compare(one,
/// other, column)` is called only for those that tie.
std::vector<std::uint32_t> RankedOrder(
    std::vector<std::pair<double, std::uint32_t>> keys, std::size_t columns,
    const std::function<std::partial_ordering(std::size_t, std::size_t, std::size_t)>& compare);

bool Precedes(const Answer& a, const Answer& b, std::span<const Type> types);

/// Collects answers in that order, or as they come where the heading says that they are ordered.
/// Under a limit it holds no more than twice that many.
class AnswerRanking {
 public:
  AnswerRanking(std::optional<std::uint64_t> limit, const Heading& heading, Budget& budget)
      : limit_(limit), types_(heading.types), is_ordered_(heading.ordered), memory_(budget) {}

  void Add(Answer& answer);
  std::vector<Answer> Finish();

 private:
  void DropSurplus();

  std::optional<std::uint64_t> limit_;
  std::vector<Type> types_;
  bool is_ordered_;
  std::vector<Answer> answers_;
  std::size_t bytes_ = 0;
  Reservation memory_;
};

}  // namespace mvdb
