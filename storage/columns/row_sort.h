#pragma once

#include <span>
#include <vector>

#include "base/datum.h"

namespace mvdb {

/// Equally long columns of datums.
using Columns = std::vector<std::vector<Datum>>;

/// Compares two rows column by column: negative, zero or positive.
inline int CompareRows(std::span<const std::vector<Datum>> columns, std::size_t a, std::size_t b) {
  for (const std::vector<Datum>& column : columns) {
    if (column[a] != column[b]) return column[a] < column[b] ? -1 : 1;
  }
  return 0;
}

/// Whether the rows ascend, and with `strictly` whether none repeats either.
bool IsSorted(std::span<const std::vector<Datum>> columns, bool strictly);

/// The row numbers in ascending order of `columns`, with equal rows in their given order; or
/// nothing when the rows are in that order already.
std::vector<Row> SortedOrder(std::span<const std::vector<Datum>> columns);

/// Replaces `column` by its elements at `rows`.
void Gather(std::vector<Datum>& column, std::span<const Row> rows);

/// Sorts rows and removes repeats.
void SortDistinct(Columns& columns);

}  // namespace mvdb
