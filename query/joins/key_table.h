#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "base/datum.h"
#include "base/running/budget.h"
#include "storage/columns/array.h"

namespace mvdb {

/// Numbers distinct tuples of datums from 0, in the order first seen. The width is known only at
/// run time, so a library map would allocate for every key.
class KeyTable {
 public:
  explicit KeyTable(std::size_t width) : width_(width) {}

  /// The number of the tuple that `columns` hold at `row`. It is new if it equals the old size.
  std::uint32_t Insert(std::span<const Datum* const> columns, std::size_t row) {
    return Number(columns, row);
  }

  /// The same for the rows from `first` on, one for each of `numbers`.
  void InsertAll(std::span<const Datum* const> columns, std::size_t first,
                 std::span<std::uint32_t> numbers) {
    const auto insert = [&](auto fixed) {
      for (std::size_t i = 0; i < numbers.size(); ++i) numbers[i] = Number(fixed, first + i);
    };
    switch (width_) {
      case 1: return insert(std::array{columns[0]});
      case 2: return insert(std::array{columns[0], columns[1]});
      case 3: return insert(std::array{columns[0], columns[1], columns[2]});
      default: return insert(columns);
    }
  }

  std::optional<std::uint32_t> Find(std::span<const Datum* const> columns, std::size_t row) const {
    if (size_ == 0) return std::nullopt;
    if (is_ascending_) return Search(columns, row);
    std::uint64_t hash = 0;
    for (const Datum* column : columns) hash = HashDatum(hash, column[row]);
    for (std::size_t at = hash & (slots_.size() - 1); slots_[at] != kEmpty;
         at = (at + 1) & (slots_.size() - 1)) {
      if (Holds(slots_[at], columns, row)) return slots_[at];
    }
    return std::nullopt;
  }

  std::uint32_t size() const { return size_; }
  std::span<const Datum> Key(std::size_t number) const {
    return std::span(keys_).subspan(number * width_, width_);
  }
  std::size_t bytes() const { return BytesOf(keys_, slots_); }

  void Clear() {
    keys_.clear();
    size_ = 0;
    is_ascending_ = true;
  }

 private:
  static constexpr std::uint32_t kEmpty = ~std::uint32_t{0};

  /// With an array for `columns`, the loops over them are unrolled.
  [[gnu::always_inline]] std::uint32_t Number(const auto& columns, std::size_t row) {
    if (size_ > 0 && Holds(last_, columns, row)) return last_;
    if (is_ascending_ && (size_ == 0 || Follows(columns, row))) {
      for (const Datum* column : columns) keys_.push_back(column[row]);
      return last_ = size_++;
    }
    if (std::exchange(is_ascending_, false) || std::size_t{size_} * 2 >= slots_.size()) Rehash();
    std::uint64_t hash = 0;
    for (const Datum* column : columns) hash = HashDatum(hash, column[row]);
    std::size_t at = hash & (slots_.size() - 1);
    for (; slots_[at] != kEmpty; at = (at + 1) & (slots_.size() - 1)) {
      if (Holds(slots_[at], columns, row)) return last_ = slots_[at];
    }
    for (const Datum* column : columns) keys_.push_back(column[row]);
    return last_ = slots_[at] = size_++;
  }

  bool Holds(std::size_t number, const auto& columns, std::size_t row) const {
    for (std::size_t i = 0; i < columns.size(); ++i) {
      if (keys_[(number * columns.size()) + i] != columns[i][row]) return false;
    }
    return true;
  }

  bool Exceeds(std::size_t number, const auto& columns, std::size_t row) const {
    for (std::size_t i = 0; i < columns.size(); ++i) {
      if (const Datum held = keys_[(number * columns.size()) + i]; held != columns[i][row])
        return columns[i][row] > held;
    }
    return false;
  }
  bool Follows(const auto& columns, std::size_t row) const {
    return Exceeds(size_ - 1, columns, row);
  }

  std::optional<std::uint32_t> Search(std::span<const Datum* const> columns,
                                      std::size_t row) const {
    const std::uint32_t number =
        PartitionPoint(0, size_, [&](std::uint32_t at) { return Exceeds(at, columns, row); });
    return number < size_ && Holds(number, columns, row) ? std::optional(number) : std::nullopt;
  }

  /// After a Clear it starts at the size that the last use ended with, if that was small.
  void Rehash() {
    constexpr std::size_t kCachedSlots = 8192;
    slots_.assign(std::max({std::size_t{16}, std::bit_ceil((2 * std::size_t{size_}) + 2),
                            std::min(slots_.size(), kCachedSlots)}),
                  kEmpty);
    for (std::uint32_t number = 0; number < size_; ++number) {
      Tick();
      std::uint64_t hash = 0;
      for (const Datum datum : Key(number)) hash = HashDatum(hash, datum);
      std::size_t at = hash & (slots_.size() - 1);
      while (slots_[at] != kEmpty) at = (at + 1) & (slots_.size() - 1);
      slots_[at] = number;
    }
  }

  std::size_t width_;
  std::uint32_t size_ = 0;
  std::uint32_t last_ = 0;
  /// Until a key comes out of order, there is no hash table.
  bool is_ascending_ = true;
  std::vector<Datum> keys_;
  std::vector<std::uint32_t> slots_;
};

}  // namespace mvdb
