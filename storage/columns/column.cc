#include "storage/columns/column.h"

#include <algorithm>
#include <limits>
#include <numeric>

#include "base/work.h"
#include "storage/columns/row_sort.h"

namespace mvdb {
namespace {

/// A dense index spends up to this many keys for each row.
constexpr std::uint64_t kDenseKeysPerRow = 4;

void FindRange(const std::vector<Datum>& values, ColumnStats& stats) {
  Datum min = std::numeric_limits<Datum>::max();
  Datum max = std::numeric_limits<Datum>::min();
  for (const Datum value : values) {
    min = std::min(min, value == kMissing ? min : value);
    max = std::max(max, value == kMissing ? max : value);
  }
  if (min > max) return;
  stats.min = min;
  stats.max = max;
}

void CountRun(std::uint64_t length, ColumnStats& stats) {
  stats.distinct += length > 0 ? 1 : 0;
  stats.longest_run = std::max(stats.longest_run, length);
  stats.typical_run += static_cast<double>(length) * static_cast<double>(length);
}

/// A counting sort. Missing cells take one more key, after the maximum.
void IndexDensely(const std::vector<Datum>& values, Column& column) {
  const Datum min = column.stats.min;
  const auto missing_key = static_cast<std::size_t>(column.stats.max - min) + 1;
  const auto key_of = [=](Datum value) {
    return value == kMissing ? missing_key : static_cast<std::size_t>(value - min);
  };
  std::vector<Row> starts(missing_key + 2);
  for (const Datum value : values) ++starts[key_of(value)];
  for (std::size_t key = 0; key < missing_key; ++key) CountRun(starts[key], column.stats);
  std::exclusive_scan(starts.begin(), starts.end(), starts.begin(), Row{0});
  column.index.dense = true;
  column.index.starts = Array::Of(starts);
  if (std::ranges::is_sorted(values)) return;

  std::vector<Row> rows(values.size());
  for (Row row = 0; row < values.size(); ++row) rows[starts[key_of(values[row])]++] = row;
  column.index.rows = Array::Of(rows);
}

void IndexSparsely(const std::vector<Datum>& values, Column& column) {
  const std::vector<Row> rows = SortedOrder(std::span(&values, 1));
  std::vector<Datum> keys;
  std::vector<Row> starts;
  for (Row position = 0; position < values.size(); ++position) {
    const Datum value = values[rows.empty() ? position : rows[position]];
    if (keys.empty() || keys.back() != value) {
      keys.push_back(value);
      starts.push_back(position);
    }
  }
  starts.push_back(static_cast<Row>(values.size()));
  for (std::size_t key = 0; key < keys.size(); ++key) {
    if (keys[key] != kMissing) CountRun(starts[key + 1] - starts[key], column.stats);
  }
  column.index = {false, Array::Of(keys), Array::Of(starts), Array::Of(rows)};
}

}  // namespace

void FillColumn(Column& column, const std::vector<Datum>& values) {
  column.values = Array::Of(values);
  ColumnStats& stats = column.stats;
  FindRange(values, stats);
  Tick(values.size());
  const std::uint64_t range =
      static_cast<std::uint64_t>(stats.max) - static_cast<std::uint64_t>(stats.min);
  const std::uint64_t dense_limit =
      std::min<std::uint64_t>(kDenseKeysPerRow * values.size(), std::numeric_limits<Row>::max());
  if (range < dense_limit && stats.max < kMissing) {
    IndexDensely(values, column);
  } else {
    IndexSparsely(values, column);
  }
  if (!values.empty()) stats.typical_run /= static_cast<double>(values.size());
}

}  // namespace mvdb
