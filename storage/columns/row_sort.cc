#include "storage/columns/row_sort.h"

#include <algorithm>
#include <bit>
#include <boost/container/small_vector.hpp>
#include <boost/sort/pdqsort/pdqsort.hpp>
#include <functional>
#include <numeric>

#include "base/containers.h"
#include "base/running/work.h"

namespace mvdb {
namespace {

/// Packs the leading columns of a row into one word that sorts as they do. Any room left takes the
/// high bits of the next column.
class KeyPacker {
 public:
  KeyPacker(std::span<const std::vector<Datum>> columns, unsigned room) {
    for (const std::vector<Datum>& column : columns) {
      const auto [min, max] = std::ranges::minmax(column);
      const auto base = static_cast<std::uint64_t>(min);
      const auto bits =
          static_cast<unsigned>(std::bit_width(static_cast<std::uint64_t>(max) - base));
      const unsigned taken = std::min(bits, room - bits_);
      if (taken > 0 || bits == 0) fields_.push_back({base, taken, bits - taken});
      bits_ += taken;
      if (taken < bits) break;
      ++whole_columns_;
    }
  }

  std::size_t column_count() const { return whole_columns_; }
  unsigned bits() const { return bits_; }

  std::vector<std::uint64_t> Pack(std::span<const std::vector<Datum>> columns) const {
    std::vector<std::uint64_t> keys(columns[0].size());
    for (std::size_t c = 0; c < fields_.size(); ++c) {
      const auto [base, bits, dropped] = fields_[c];
      Tick(columns[c].size());
      for (std::size_t row = 0; row < keys.size(); ++row) {
        keys[row] =
            keys[row] << bits | (static_cast<std::uint64_t>(columns[c][row]) - base) >> dropped;
      }
    }
    return keys;
  }

  /// The bits of those last columns by which the keys are in order already.
  unsigned SortedLowBits(std::span<const std::uint64_t> keys) const {
    unsigned low = bits_;
    for (const Field& field : fields_) {
      low -= field.bits;
      if (std::ranges::is_sorted(keys, {},
                                 [low](std::uint64_t key) { return key & ((1ULL << low) - 1); }))
        break;
    }
    return low;
  }

  void Unpack(std::span<const std::uint64_t> keys, Columns& columns) const {
    unsigned shift = bits_;
    for (std::size_t c = 0; c < fields_.size(); ++c) {
      const auto [base, bits, dropped] = fields_[c];
      Tick(columns[c].size());
      shift -= bits;
      columns[c].resize(keys.size());
      for (std::size_t row = 0; row < keys.size(); ++row) {
        columns[c][row] = static_cast<Datum>(base + ((keys[row] >> shift) & ((1ULL << bits) - 1)));
      }
    }
  }

 private:
  struct Field {
    std::uint64_t base;
    unsigned bits;
    unsigned dropped;
  };
  std::vector<Field> fields_;
  unsigned bits_ = 0;
  std::size_t whole_columns_ = 0;
};

/// A stable sort by the bits from `low` up to `high`; ties keep their order or fall to lower bits.
void RadixSort(std::vector<std::uint64_t>& keys, unsigned low, unsigned high) {
  constexpr std::size_t kFewKeys = 4096;
  constexpr unsigned kWidestDigit = 11;
  if (keys.size() < kFewKeys) return boost::sort::pdqsort(keys.begin(), keys.end());
  if (low == high) return;
  const unsigned passes = (high - low + kWidestDigit - 1) / kWidestDigit;
  const unsigned digit = (high - low + passes - 1) / passes;
  const std::uint64_t mask = (1ULL << digit) - 1;
  std::vector<std::uint64_t> other(keys.size());
  for (unsigned shift = low; shift < high; shift += digit) {
    Tick(keys.size());
    std::vector<Row> starts(mask + 1);
    for (const std::uint64_t key : keys) ++starts[(key >> shift) & mask];
    std::exclusive_scan(starts.begin(), starts.end(), starts.begin(), Row{0});
    for (const std::uint64_t key : keys) other[starts[(key >> shift) & mask]++] = key;
    keys.swap(other);
  }
}

/// Sorts a run of rows that agree on the columns before `columns`.
void SortRun(std::span<const std::vector<Datum>> columns, std::span<Row> rows) {
  struct Entry {
    Datum first;
    Row row;
  };
  if (columns.empty() || rows.size() < 2) return;
  boost::container::small_vector<Entry, 32> entries;
  entries.reserve(rows.size());
  for (const Row row : rows) entries.push_back({columns[0][row], row});
  boost::sort::pdqsort(entries.begin(), entries.end(), [&](const Entry& a, const Entry& b) {
    Tick();
    if (a.first != b.first) return a.first < b.first;
    const int order = CompareRows(columns.subspan(1), a.row, b.row);
    return order != 0 ? order < 0 : a.row < b.row;
  });
  std::ranges::transform(entries, rows.begin(), &Entry::row);
}

/// As a rule's rows are, which come in runs of a key.
bool IsInShortSortedRuns(std::span<const Datum> column) {
  constexpr std::size_t kLongestMeanRun = 64;
  std::size_t runs = 1;
  for (std::size_t row = 1; row < column.size(); ++row) {
    if (column[row] < column[row - 1]) return false;
    runs += static_cast<std::size_t>(column[row] != column[row - 1]);
  }
  return runs * kLongestMeanRun >= column.size();
}

}  // namespace

bool IsSorted(std::span<const std::vector<Datum>> columns, bool strictly) {
  const std::size_t rows = columns.empty() ? 0 : columns[0].size();
  for (std::size_t row = 1; row < rows; ++row) {
    if (CompareRows(columns, row - 1, row) > (strictly ? -1 : 0)) return false;
  }
  return true;
}

std::vector<Row> SortedOrder(std::span<const std::vector<Datum>> columns) {
  if (IsSorted(columns, false)) return {};
  const std::size_t count = columns[0].size();
  std::vector<Row> order;
  const auto sort_run = [&](std::size_t first_column, std::size_t begin, std::size_t end) {
    SortRun(columns.subspan(first_column), std::span(order).subspan(begin, end - begin));
  };
  if (IsInShortSortedRuns(columns[0])) {
    order.resize(count);
    std::iota(order.begin(), order.end(), 0);
    ForEachRun(
        count, [&](std::size_t a, std::size_t b) { return columns[0][a] == columns[0][b]; },
        std::bind_front(sort_run, 1));
    return order;
  }
  const auto row_bits = static_cast<unsigned>(std::bit_width(count));
  const KeyPacker packer(columns, 64 - row_bits);
  std::vector<std::uint64_t> keys = packer.Pack(columns);
  for (std::size_t row = 0; row < count; ++row) keys[row] = keys[row] << row_bits | row;
  // A few more bits than it takes to tell the rows apart leave little to compare.
  constexpr unsigned kSpareBits = 10;
  const unsigned high = row_bits + packer.bits();
  const unsigned low = high - std::min(packer.bits(), row_bits + kSpareBits);
  RadixSort(keys, low, high);
  const auto agree_above = [&keys](unsigned bit) {
    return [&keys, bit](std::size_t a, std::size_t b) { return keys[a] >> bit == keys[b] >> bit; };
  };
  if (low > row_bits) {
    ForEachRun(count, agree_above(low), [&](std::size_t begin, std::size_t end) {
      Tick(end - begin);
      if (!std::is_sorted(&keys[begin], keys.data() + end))
        boost::sort::pdqsort(&keys[begin], keys.data() + end);
    });
  }
  order.resize(count);
  for (std::size_t i = 0; i < count; ++i)
    order[i] = static_cast<Row>(keys[i] & ((1ULL << row_bits) - 1));
  if (packer.column_count() < columns.size())
    ForEachRun(count, agree_above(row_bits), std::bind_front(sort_run, packer.column_count()));
  return order;
}

void Gather(std::vector<Datum>& column, std::span<const Row> rows) {
  std::vector<Datum> gathered(rows.size());
  Tick(rows.size());
  for (std::size_t i = 0; i < rows.size(); ++i) gathered[i] = column[rows[i]];
  column = std::move(gathered);
}

void SortDistinct(Columns& columns) {
  if (IsSorted(columns, true)) return;
  if (const KeyPacker packer(columns, 63); packer.column_count() == columns.size()) {
    std::vector<std::uint64_t> keys = packer.Pack(columns);
    for (std::vector<Datum>& column : columns)
      column = std::vector<Datum>();  // The sort needs as much.
    RadixSort(keys, packer.SortedLowBits(keys), packer.bits());
    keys.erase(std::unique(keys.begin(), keys.end()), keys.end());
    return packer.Unpack(keys, columns);
  }
  std::vector<Row> order = SortedOrder(columns);
  if (order.empty()) {
    order.resize(columns[0].size());
    std::iota(order.begin(), order.end(), 0);
  }
  const auto same = [&](Row a, Row b) { return CompareRows(columns, a, b) == 0; };
  order.erase(std::unique(order.begin(), order.end(), same), order.end());
  for (std::vector<Datum>& column : columns) Gather(column, order);
}

}  // namespace mvdb
