#pragma once

#include <optional>
#include <span>
#include <vector>

#include "base/types/date_spelling.h"

namespace mvdb {

/// The cells of a column whose meaning depends on the order of day, month and year. One order holds
/// for them all.
class UnorderedDates {
 public:
  void Add(std::size_t row, const SpelledDate& date, Type type);
  /// Takes in those of rows that start at `first_row`.
  void Append(const UnorderedDates& more, std::size_t first_row);

  /// The row that stands in the way of one reading.
  struct Obstacle {
    std::size_t row = 0;
    /// Whether no order fits it and those before it. Otherwise several fit all.
    bool is_conflict = false;
  };
  /// Writes them into the column, if just one reading fits.
  std::optional<Obstacle> Settle(std::span<Datum> column) const;

 private:
  struct Cell {
    std::size_t row = 0;
    std::array<Datum, 3> by_order{};
  };
  std::vector<Cell> cells_;
};

}  // namespace mvdb
