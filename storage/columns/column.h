#pragma once

#include <span>
#include <string>
#include <vector>

#include "mvdb/value.h"
#include "storage/columns/array.h"

namespace mvdb {

/// What the planner knows about a column. A run is the set of rows that share one value.
struct ColumnStats {
  Datum min = 0;  ///< Over the cells that are not missing; above `max` when all are.
  Datum max = -1;
  std::uint64_t distinct = 0;
  std::uint64_t longest_run = 0;
  /// The mean length of the run that a random row lies in. Under skew it is far above the plain
  /// mean, and it is what a join meets.
  double typical_run = 0;
};

/// Lists a column's rows by value. The run of key k is the positions from `starts[k]` up to
/// `starts[k + 1]`, and keeps the relation's order.
struct ColumnIndex {
  /// When dense, a value's key is its distance from the minimum; otherwise its place in `keys`.
  bool dense = false;
  Array keys;
  Array starts;
  /// The row at each position; empty when the column is sorted, so that positions are rows.
  Array rows;
};

struct Column {
  std::string name;
  Type type = Type::kInt;
  Array values;
  ColumnStats stats;
  ColumnIndex index;
};

/// Packs `values` into `column`, and computes its index and statistics.
void FillColumn(Column& column, const std::vector<Datum>& values);

/// Positions in a column's index.
struct IndexRange {
  std::uint32_t begin = 0;
  std::uint32_t end = 0;
};

/// Looks values up in a column's index. For one thread.
class ColumnIndexReader {
 public:
  ColumnIndexReader(const Column& column, Pager* pager)
      : keys_(column.index.keys, pager),
        starts_(column.index.starts, pager),
        rows_(column.index.rows, pager),
        min_(column.stats.min),
        max_(column.stats.max),
        dense_(column.index.dense),
        sorted_(column.index.rows.size == 0) {}

  /// The positions of the rows that hold `value`. A missing value matches none.
  IndexRange Find(Datum value) {
    if (value < min_ || value > max_ || value == kMissing) return {};
    std::uint32_t key = 0;
    if (dense_) {
      key = static_cast<std::uint32_t>(value - min_);
    } else {
      key = PartitionPoint(0, static_cast<std::uint32_t>(keys_.size()),
                           [&](std::uint32_t i) { return keys_[i] < value; });
      if (keys_[key] != value) return {};
    }
    return {starts_.At(key), starts_.At(key + 1ULL)};
  }

  Row RowAt(std::uint32_t position) { return sorted_ ? position : rows_.At(position); }

  bool sorted() const { return sorted_; }

 private:
  ArrayReader keys_;
  ArrayReader starts_;
  ArrayReader rows_;
  Datum min_;
  Datum max_;
  bool dense_;
  bool sorted_;
};

}  // namespace mvdb
