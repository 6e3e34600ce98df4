#include "storage/columns/column.h"

#include <algorithm>
#include <bit>
#include <limits>
#include <numeric>

#include "base/containers.h"
#include "base/running/work.h"
#include "storage/columns/counting_sort.h"
#include "storage/columns/row_sort.h"

namespace mvdb {
namespace {

/// A dense index spends up to this many keys for each row, and more while it fits in a cache.
constexpr std::uint64_t kDenseKeysPerRow = 4;
constexpr std::uint64_t kCachedKeysPerRow = 16;
constexpr std::uint64_t kCachedKeys = 1 << 22;
constexpr std::size_t kFewestBucketedKeys = 256;

/// A bucket holds the values that agree but for so many low bits.
unsigned BucketShift(std::uint64_t span, std::uint64_t keys) {
  return static_cast<unsigned>(std::bit_width(span / keys));
}

Array PositionsArray(std::span<const Row> positions, std::size_t rows) {
  return Array::Hold(PackedArray::Pack(positions, {0, static_cast<Datum>(rows)}));
}

void CountRun(std::uint64_t length, ColumnStats& stats) {
  stats.distinct += length > 0 ? 1 : 0;
  stats.longest_run = std::max(stats.longest_run, length);
  stats.typical_run += static_cast<double>(length) * static_cast<double>(length);
}

/// Missing cells take one more key, after the maximum.
void IndexDensely(const PackedArray& values, Column& column) {
  const std::size_t count = values.size;
  const auto missing_key = static_cast<std::size_t>(column.stats.max - column.stats.min) + 1;
  const auto [starts, rows] = CountingSort(values, column.stats.min, missing_key);
  for (std::size_t key = 0; key < missing_key; ++key)
    CountRun(starts[key + 1] - starts[key], column.stats);
  column.index.dense = true;
  const bool is_even =
      column.stats.longest_run * missing_key == count && starts[missing_key] == count;
  if (!is_even) column.index.starts = PositionsArray(starts, count);
  if (!rows.empty()) column.index.rows = PositionsArray(rows, count);
}

Array BucketsOf(std::span<const Datum> keys, const ColumnStats& stats) {
  if (keys.size() < kFewestBucketedKeys) return {};
  const auto offset = [&](Datum key) {
    return static_cast<std::uint64_t>(key) - static_cast<std::uint64_t>(stats.min);
  };
  const unsigned shift = BucketShift(offset(stats.max), keys.size());
  std::vector<Row> buckets((offset(stats.max) >> shift) + 2);
  for (const Datum key : keys) {
    if (key >= stats.min && key <= stats.max) ++buckets[offset(key) >> shift];
  }
  // A missing cell is a key too, which may come before all others.
  std::exclusive_scan(buckets.begin(), buckets.end(), buckets.begin(),
                      Row{keys[0] < stats.min ? 1U : 0U});
  return PositionsArray(buckets, keys.size());
}

void IndexSparsely(const PackedArray& packed, Column& column) {
  std::vector<Datum> values(packed.size);
  packed.Unpack(0, values);
  const std::vector<Row> rows = SortedOrder(std::span(&values, 1));
  std::vector<Datum> keys;
  std::vector<Row> starts;
  if (!rows.empty()) Gather(values, rows);
  ForEachRun(
      values.size(), [&](std::size_t a, std::size_t b) { return values[a] == values[b]; },
      [&](std::size_t begin, std::size_t end) {
        keys.push_back(values[begin]);
        starts.push_back(static_cast<Row>(begin));
        if (values[begin] != kMissing) CountRun(end - begin, column.stats);
      });
  starts.push_back(static_cast<Row>(values.size()));
  column.index = {false, Array::Of(keys), PositionsArray(starts, values.size()),
                  PositionsArray(rows, values.size()), BucketsOf(keys, column.stats)};
}

}  // namespace

void FillColumn(Column& column, PackedPieces values) {
  const ValueRange bounds = values.range();
  const std::uint64_t count = values.size();
  column.values = Array::Hold(values.TakePacked());
  ColumnStats& stats = column.stats;
  if (bounds.min <= bounds.max) stats = {bounds.min, bounds.max};
  Tick(count);
  const std::uint64_t range =
      static_cast<std::uint64_t>(stats.max) - static_cast<std::uint64_t>(stats.min);
  const std::uint64_t dense_limit = std::min<std::uint64_t>(
      std::max(kDenseKeysPerRow * count, std::min(kCachedKeysPerRow * count, kCachedKeys)),
      std::numeric_limits<Row>::max());
  if (range < dense_limit && stats.max < kMissing) {
    IndexDensely(*column.values.memory, column);
  } else {
    IndexSparsely(*column.values.memory, column);
  }
  if (count > 0) stats.typical_run /= static_cast<double>(count);
  for (Array* array : column.index.Arrays()) array->is_cold = column.index.rows.size > 0;
  column.values.is_cold = column.type == Type::kText && stats.distinct > count / 2;
}

ColumnIndexReader::ColumnIndexReader(const Column& column, Pager* pager)
    : keys_(column.index.keys, pager),
      starts_(column.index.starts, pager),
      rows_(column.index.rows, pager),
      buckets_(column.index.buckets, pager),
      min_(static_cast<std::uint64_t>(column.stats.min)),
      span_(static_cast<std::uint64_t>(column.stats.max) - min_),
      longest_run_(static_cast<std::uint32_t>(column.stats.longest_run)),
      dense_(column.index.dense),
      sorted_(column.index.rows.size == 0) {}

/// A dense index ends below the number that marks a missing value.
void ColumnIndexReader::Find(std::span<const Datum> values, std::span<IndexRange> ranges) {
  if (longest_run_ == 0) return void(std::ranges::fill(ranges, IndexRange()));
  if (!dense_) return FindSparsely(values, ranges);
  const auto key_at = [values, min = min_](std::size_t i) {
    return static_cast<std::uint64_t>(values[i]) - min;
  };
  const std::uint64_t span = span_;
  if (starts_.size() == 0) {
    for (std::size_t i = 0; i < ranges.size(); ++i) {
      const std::uint32_t run = key_at(i) <= span ? longest_run_ : 0;
      ranges[i] = {static_cast<Row>(key_at(i)) * run, static_cast<Row>(key_at(i) + 1) * run};
    }
    return;
  }
  starts_.WithFastest([&](auto& starts) {
    for (std::size_t i = 0; i < std::min(kLookAhead, ranges.size()); ++i)
      starts.Prefetch(std::min(key_at(i), span));
    for (std::size_t i = 0; i < ranges.size(); ++i) {
      if (i + kLookAhead < ranges.size()) starts.Prefetch(std::min(key_at(i + kLookAhead), span));
      const std::uint64_t key = key_at(i);
      ranges[i] = key <= span
                      ? IndexRange{static_cast<Row>(starts[key]), static_cast<Row>(starts[key + 1])}
                      : IndexRange();
    }
  });
}

IndexRange ColumnIndexReader::Between(Datum low, Datum high) {
  low = std::max(low, static_cast<Datum>(min_));
  high = std::min(high, static_cast<Datum>(min_ + span_));
  if (longest_run_ == 0 || low > high) return {};
  std::uint64_t first = static_cast<std::uint64_t>(low) - min_;
  std::uint64_t end = static_cast<std::uint64_t>(high) - min_ + 1;
  if (!dense_) {
    const auto count = static_cast<std::uint32_t>(keys_.size());
    first = PartitionPoint(0, count, [&](std::uint32_t key) { return keys_[key] < low; });
    end = PartitionPoint(0, count, [&](std::uint32_t key) { return keys_[key] <= high; });
  }
  if (starts_.size() > 0) return {starts_.At(first), starts_.At(end)};
  return {static_cast<Row>(first * longest_run_), static_cast<Row>(end * longest_run_)};
}

/// Each pass starts the loads of the next. Between them, a range is one of keys.
void ColumnIndexReader::FindSparsely(std::span<const Datum> values, std::span<IndexRange> ranges) {
  const unsigned shift = BucketShift(span_, keys_.size());
  const auto offset_at = [&](std::size_t i) {
    return static_cast<std::uint64_t>(values[i]) - min_;
  };
  const bool has_buckets = buckets_.size() > 0;
  for (std::size_t i = 0; i < ranges.size(); ++i) {
    ranges[i] = {
        0, offset_at(i) <= span_ && values[i] != kMissing ? static_cast<Row>(keys_.size()) : 0};
    if (!has_buckets || ranges[i].end == 0) continue;
    if (i + kLookAhead < ranges.size()) buckets_.Prefetch(offset_at(i + kLookAhead) >> shift);
    ranges[i] = {buckets_.At(offset_at(i) >> shift), buckets_.At((offset_at(i) >> shift) + 1)};
    keys_.Prefetch(ranges[i].begin);
    starts_.Prefetch(ranges[i].begin);
  }
  for (std::size_t i = 0; i < ranges.size(); ++i) {
    const auto [begin, end] = ranges[i];
    const std::uint32_t key =
        PartitionPoint(begin, end, [&](std::uint32_t at) { return keys_[at] < values[i]; });
    ranges[i] = key < end && keys_[key] == values[i]
                    ? IndexRange{starts_.At(key), starts_.At(key + 1ULL)}
                    : IndexRange();
  }
}

}  // namespace mvdb
