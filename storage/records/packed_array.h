#pragma once

#include <bit>
#include <cstdint>
#include <cstring>
#include <limits>
#include <span>
#include <vector>

#include "base/datum.h"

namespace mvdb {

static_assert(std::endian::native == std::endian::little, "pages are read in place");

/// Reads integers packed as equally wide offsets from a base, in memory or in a stored page.
class PackedView {
 public:
  PackedView() = default;

  /// `words` has at least WordsFor(count, bits) elements.
  PackedView(const std::uint64_t* words, Datum base, unsigned bits, bool has_missing)
      : bytes_(reinterpret_cast<const unsigned char*>(words)),
        base_(static_cast<std::uint64_t>(base)),
        mask_(bits == 64 ? ~0ULL : (1ULL << bits) - 1),
        missing_(has_missing ? mask_ : static_cast<std::uint64_t>(kMissing)),
        bits_(bits) {}

  /// One unaligned load reads any width up to 56 bits; wider values are stored in 64.
  Datum operator[](std::uint64_t i) const {
    const std::uint64_t bit = i * bits_;
    std::uint64_t word = 0;
    std::memcpy(&word, bytes_ + (bit >> 3), sizeof word);
    const std::uint64_t offset = (word >> (bit & 7)) & mask_;
    return offset == missing_ ? kMissing : static_cast<Datum>(base_ + offset);
  }

  /// Reads as many values as `values` has room for, from `first` on.
  void Unpack(std::uint64_t first, std::span<Datum> values) const;

  bool is_null() const { return bytes_ == nullptr; }

  /// The view of the values from `first` on, which is a multiple of 8.
  PackedView From(std::uint64_t first) const {
    PackedView rest = *this;
    rest.bytes_ += first * bits_ / 8;
    return rest;
  }

  void Prefetch(std::uint64_t i) const { __builtin_prefetch(bytes_ + ((i * bits_) >> 3)); }

  static constexpr bool IsWidth(unsigned bits) { return bits <= 56 || bits == 64; }

  /// Includes the padding that the last load reads into.
  static constexpr std::size_t WordsFor(std::uint64_t count, unsigned bits) {
    return (count * bits / 64) + 2;
  }

 private:
  const unsigned char* bytes_ = nullptr;
  std::uint64_t base_ = 0;
  std::uint64_t mask_ = 0;
  std::uint64_t missing_ = 0;
  std::uint64_t bits_ = 0;
};

/// Bounds on some values. Those that are missing do not count for `min` and `max`.
struct ValueRange {
  Datum min = std::numeric_limits<Datum>::max();
  Datum max = std::numeric_limits<Datum>::min();
  bool has_missing = false;

  static ValueRange Of(std::span<const Datum> values);
  void Include(const ValueRange& other);
  /// The width that PackedArray gives them.
  unsigned Bits() const;
};

/// Immutable integers in as few bits as their range needs.
struct PackedArray {
  std::vector<std::uint64_t> words;
  std::uint64_t size = 0;
  Datum base = 0;
  unsigned bits = 0;
  bool has_missing = false;

  static PackedArray Pack(std::span<const Datum> values);
  static PackedArray Pack(std::span<const std::uint32_t> values);

  static PackedArray Pack(std::span<const Datum> values, ValueRange range);
  static PackedArray Pack(std::span<const std::uint32_t> values, ValueRange range);

  /// Zeros, or with `range.has_missing` missing values, until they are set.
  static PackedArray Blank(std::uint64_t size, ValueRange range);
  void Set(std::uint64_t index, Datum value);
  /// Sets values from `first` on, which is a multiple of 64. So is their number, unless they are
  /// the last.
  void Fill(std::uint64_t first, std::span<const Datum> values);

  void Unpack(std::uint64_t first, std::span<Datum> values) const { view().Unpack(first, values); }

  PackedView view() const { return {words.data(), base, bits, has_missing}; }
};

}  // namespace mvdb
