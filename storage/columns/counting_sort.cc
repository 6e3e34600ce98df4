#include "storage/columns/counting_sort.h"

#include <algorithm>
#include <memory>
#include <numeric>
#include <span>

#include "base/running/work.h"

namespace mvdb {
namespace {

/// The counts of the keys that agree but for so many low bits fit in the cache.
constexpr unsigned kLowBits = 14;
constexpr std::size_t kBandKeys = 1 << kLowBits;
/// Up to here, all counts do.
constexpr std::size_t kMostUnbandedKeys = 1 << 16;

/// Calls `put(row, position)` for each row. `starts` comes as zeros, and leaves as the
/// start of each run, from `first` on.
void Distribute(std::size_t count, Row first, std::span<Row> starts, auto key_at, auto put) {
  Tick(count);
  for (std::size_t row = 0; row < count; ++row) ++starts[key_at(row)];
  std::inclusive_scan(starts.begin(), starts.end(), starts.begin(), std::plus(), first);
  for (std::size_t row = count; row-- > 0;) put(static_cast<Row>(row), --starts[key_at(row)]);
}

/// Sorting into bands of keys first is two passes more, and spares three cache misses a row.
void SortByBands(std::size_t count, auto key_at, RowsByKey& sorted) {
  const auto lows = std::make_unique_for_overwrite<std::uint16_t[]>(count);
  std::vector<Row> bands(((sorted.starts.size() - 1) >> kLowBits) + 2);
  Distribute(
      count, 0, bands, [&](std::size_t row) { return key_at(row) >> kLowBits; },
      [&](Row row, Row position) {
        sorted.rows[position] = row;
        lows[position] = static_cast<std::uint16_t>(key_at(row) % kBandKeys);
      });
  std::vector<Row> rows;
  for (std::size_t band = 0; band + 1 < bands.size(); ++band) {
    rows.assign(sorted.rows.begin() + bands[band], sorted.rows.begin() + bands[band + 1]);
    const std::span starts = std::span(sorted.starts).subspan(band * kBandKeys);
    Distribute(
        rows.size(), bands[band], starts.first(std::min(kBandKeys, starts.size())),
        [own = lows.get() + bands[band]](std::size_t index) { return own[index]; },
        [&](Row index, Row position) { sorted.rows[position] = rows[index]; });
  }
}

}  // namespace

RowsByKey CountingSort(const PackedArray& values, Datum min, std::size_t last_key) {
  const std::size_t count = values.size;
  const auto key_at = [cells = values.view(), min, last_key](std::size_t row) {
    const Datum value = cells[row];
    return value == kMissing ? last_key : static_cast<std::size_t>(value - min);
  };
  RowsByKey sorted{std::vector<Row>(last_key + 2)};
  std::size_t row = 0;
  for (std::size_t last = 0; row < count && key_at(row) >= last; ++row)
    sorted.starts[(last = key_at(row)) + 1] = static_cast<Row>(row + 1);
  if (row == count) {
    std::partial_sum(sorted.starts.begin(), sorted.starts.end(), sorted.starts.begin(),
                     [](Row a, Row b) { return std::max(a, b); });
    return sorted;
  }
  std::ranges::fill(sorted.starts, 0);
  sorted.rows.resize(count);
  if (last_key > kMostUnbandedKeys) {
    SortByBands(count, key_at, sorted);
  } else {
    Distribute(count, 0, sorted.starts, key_at,
               [&](Row own, Row position) { sorted.rows[position] = own; });
  }
  return sorted;
}

}  // namespace mvdb
