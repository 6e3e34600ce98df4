#pragma once

#include <array>
#include <span>
#include <string>
#include <vector>

#include "mvdb/value.h"
#include "storage/columns/array.h"
#include "storage/columns/packed_pieces.h"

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
  /// When dense, a value's key is its distance from the minimum; otherwise its index in `keys`.
  bool dense = false;
  Array keys;
  /// Empty if it is dense and every key has a run of the same length.
  Array starts;
  /// The row at each position; empty when the column is sorted, so that positions are rows.
  Array rows;
  /// Empty, or for each equal stretch of the values' range the first of `keys` from there on.
  Array buckets;

  std::array<Array*, 4> Arrays() { return {&keys, &starts, &rows, &buckets}; }
};

/// Lists the rows that changes have appended by value, each from the newest back.
struct AppendedIndex {
  struct Run {
    Row newest = 0;
    std::uint32_t length = 0;
  };

  /// By the hash of the value, which no two values share.
  PersistentMap<Run> runs;
  /// For each appended row, the one before it in its run.
  Array older;
  std::uint64_t distinct = 0;
  ValueRange range;

  Run RunOf(Datum value) const {
    const Run* run = runs.Find(HashDatum(0, value));
    return run != nullptr ? *run : Run();
  }
};

struct Column {
  std::string name;
  Type type = Type::kInt;
  Array values;
  ColumnStats stats;
  /// It has the stored rows alone, and so have the extremes and the longest run in `stats`.
  ColumnIndex index;
  AppendedIndex appended;
};

/// Packs `values` into `column`, and computes its index and statistics.
void FillColumn(Column& column, PackedPieces values);

/// Positions in a column's index.
struct IndexRange {
  std::uint32_t begin = 0;
  std::uint32_t end = 0;
};

/// Looks values up in a column's index. For one thread.
class ColumnIndexReader {
 public:
  ColumnIndexReader(const Column& column, Pager* pager);

  /// For each of `values`, the positions of the rows that hold it. A missing value matches none.
  void Find(std::span<const Datum> values, std::span<IndexRange> ranges);
  /// The positions of the rows whose datums lie from `low` to `high`. Missing cells may be among
  /// them.
  IndexRange Between(Datum low, Datum high);
  /// Replaces positions by their rows.
  void ToRows(std::span<Row> positions) {
    if (!sorted_)
      rows_.Gather(positions,
                   [&](std::size_t i, Datum row) { positions[i] = static_cast<Row>(row); });
  }

  Row RowAt(std::uint32_t position) { return sorted_ ? position : rows_.At(position); }

  bool sorted() const { return sorted_; }

 private:
  void FindSparsely(std::span<const Datum> values, std::span<IndexRange> ranges);

  ArrayReader keys_;
  ArrayReader starts_;
  ArrayReader rows_;
  ArrayReader buckets_;
  std::uint64_t min_;
  /// From the least value to the greatest.
  std::uint64_t span_;
  std::uint32_t longest_run_;
  bool dense_;
  bool sorted_;
};

}  // namespace mvdb
