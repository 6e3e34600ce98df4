#include "storage/records/packed_array.h"

#include <algorithm>
#include <array>
#include <bit>
#include <utility>

#include "base/numbers/vectorised.h"
#include "base/running/work.h"

namespace mvdb {
namespace {

template <typename Integer>
ValueRange RangeAmongMissing(std::span<const Integer> values) {
  const auto first = std::ranges::find_if(values, [](Datum value) { return value != kMissing; });
  if (first == values.end()) return {.has_missing = !values.empty()};
  // Missing values may come at random, so another stands in for them, without a branch.
  const Datum substitute = *first;
  Datum min = substitute;
  Datum max = substitute;
  Datum missing = 0;
  for (const Datum value : values) {
    const Datum mask = -static_cast<Datum>(value == kMissing);
    const Datum own = value ^ ((kMissing ^ substitute) & mask);
    min = std::min(min, own);
    max = std::max(max, own);
    missing |= mask;
  }
  return {min, max, missing != 0};
}

template <typename Integer>
ValueRange RangeOf(std::span<const Integer> values) {
  // Two of each, so that a comparison need not wait for the one before.
  ValueRange even;
  ValueRange odd;
  for (std::size_t i = 0; i < values.size() && even.max < kMissing; i += 2) {
    const Datum one = values[i];
    const Datum other = values[std::min(i + 1, values.size() - 1)];
    even = {std::min(even.min, one), std::max(even.max, one)};
    odd = {std::min(odd.min, other), std::max(odd.max, other)};
  }
  even.Include(odd);
  return even.max < kMissing ? even : RangeAmongMissing(values);
}

PackedArray WithEncoding(std::uint64_t size, ValueRange range, std::uint64_t filling) {
  const unsigned bits = range.Bits();
  Tick(size);
  return {std::vector(PackedView::WordsFor(size, bits), filling), size,
          bits == 64 || range.min > range.max ? 0 : range.min, bits,
          bits < 64 && range.has_missing};
}

// Eight values take a whole number of bytes. With the width a constant, so is every shift in them.
constexpr std::size_t kGroup = 8;
constexpr unsigned kWidestGrouped = 32;

template <unsigned kBits, typename Integer>
void PackGroups(const Integer* values, std::size_t groups, std::uint64_t base, unsigned char* out) {
  for (; groups > 0; --groups, values += kGroup, out += kBits) {
    std::uint64_t word = 0;
#pragma GCC unroll 8
    for (unsigned i = 0; i < kGroup; ++i) {
      const std::uint64_t offset = static_cast<std::uint64_t>(values[i]) - base;
      const unsigned filled = i * kBits % 64;
      word |= offset << filled;
      if (filled + kBits < 64) continue;
      std::memcpy(out + (i * kBits / 64 * sizeof word), &word, sizeof word);
      word = offset >> (64 - filled);
    }
    std::memcpy(out + (kBits / sizeof word * sizeof word), &word, kBits % sizeof word);
  }
}

/// Two values, and the bits before them in their first byte, must fit in one load.
constexpr unsigned kWidestUnpacked = 28;

/// Takes four values at a time from two loads, each shifted by its own distance.
MVDB_VECTORISED void UnpackGroups(const unsigned char* in, std::uint64_t bits, std::uint64_t base,
                                  std::span<Datum> values) {
  using Lanes = std::uint64_t __attribute__((vector_size(32)));
  const auto shifts_from = [bits](std::uint64_t first, Lanes& shifts) {
    const std::uint64_t one = first * bits % 8;
    const std::uint64_t other = (first + 2) * bits % 8;
    shifts = Lanes{one, one + bits, other, other + bits};
  };
  std::array<Lanes, 2> shifts{};
  shifts_from(0, shifts[0]);
  shifts_from(4, shifts[1]);
  const std::uint64_t mask = (1ULL << bits) - 1;
  for (std::size_t done = 0; done < values.size(); done += kGroup, in += bits) {
    for (std::size_t half = 0; half < 2; ++half) {
      std::uint64_t one = 0;
      std::uint64_t other = 0;
      std::memcpy(&one, in + (4 * half * bits / 8), sizeof one);
      std::memcpy(&other, in + (((4 * half) + 2) * bits / 8), sizeof other);
      const Lanes lanes = ((Lanes{one, one, other, other} >> shifts[half]) & mask) + base;
      std::memcpy(&values[done + (4 * half)], &lanes, sizeof lanes);
    }
  }
}

MVDB_VECTORISED void MarkMissing(std::span<Datum> values, Datum mark) {
  for (Datum& value : values) value = value == mark ? kMissing : value;
}

/// Calls `use` with the array's width as a constant, if groups suit the array.
void WithWidth(const PackedArray& packed, auto use) {
  if (packed.has_missing) return;
  [&]<unsigned... kLess>(std::integer_sequence<unsigned, kLess...>) {
    ((packed.bits == kLess + 1 ? use(std::integral_constant<unsigned, kLess + 1>()) : void()), ...);
  }(std::make_integer_sequence<unsigned, kWidestGrouped>());
}

template <typename Integer>
void PackInto(PackedArray& packed, std::uint64_t first, std::span<const Integer> values) {
  const unsigned bits = packed.bits;
  std::uint64_t* out = packed.words.data() + (first * bits / 64);
  if (bits == 0) return;
  if (bits == 64) return void(std::copy(values.begin(), values.end(), out));
  const auto base = static_cast<std::uint64_t>(packed.base);
  WithWidth(packed, [&](auto width) {
    const std::size_t words = values.size() / 64;
    PackGroups<width>(values.data(), words * 64 / kGroup, base,
                      reinterpret_cast<unsigned char*>(out));
    values = values.subspan(words * 64);
    out += words * bits;
  });
  const std::uint64_t all_ones = (1ULL << bits) - 1;
  const auto pack = [&](auto offset_of) {
    std::uint64_t word = 0;
    unsigned filled = 0;
    for (const Datum value : values) {
      const std::uint64_t offset = offset_of(value);
      word |= offset << filled;
      filled += bits;
      if (filled >= 64) {
        *out++ = word;
        filled -= 64;
        word = offset >> (bits - filled);
      }
    }
    if (filled > 0) *out = word;
  };
  const auto offset = [base](Datum value) { return static_cast<std::uint64_t>(value) - base; };
  if (!packed.has_missing) return pack(offset);
  pack([=](Datum value) {
    return (offset(value) | -static_cast<std::uint64_t>(value == kMissing)) & all_ones;
  });
}

template <typename Integer>
PackedArray PackIntegers(std::span<const Integer> values, ValueRange range) {
  PackedArray packed = WithEncoding(values.size(), range, 0);
  PackInto(packed, 0, values);
  return packed;
}

}  // namespace

ValueRange ValueRange::Of(std::span<const Datum> values) {
  return RangeOf(values);
}

void ValueRange::Include(const ValueRange& other) {
  *this = {std::min(min, other.min), std::max(max, other.max), has_missing || other.has_missing};
}

unsigned ValueRange::Bits() const {
  const std::uint64_t span =
      min > max ? 0 : static_cast<std::uint64_t>(max) - static_cast<std::uint64_t>(min);
  return span >= (1ULL << 56) - 1
             ? 64
             : static_cast<unsigned>(std::bit_width(span + (has_missing ? 1 : 0)));
}

PackedArray PackedArray::Pack(std::span<const Datum> values) {
  return PackIntegers(values, RangeOf(values));
}

PackedArray PackedArray::Pack(std::span<const std::uint32_t> values) {
  return PackIntegers(values, RangeOf(values));
}

PackedArray PackedArray::Pack(std::span<const Datum> values, ValueRange range) {
  return PackIntegers(values, range);
}

PackedArray PackedArray::Pack(std::span<const std::uint32_t> values, ValueRange range) {
  return PackIntegers(values, range);
}

PackedArray PackedArray::Blank(std::uint64_t size, ValueRange range) {
  const std::uint64_t missing = range.Bits() == 64 ? static_cast<std::uint64_t>(kMissing) : ~0ULL;
  return WithEncoding(size, range, range.has_missing ? missing : 0);
}

void PackedArray::Set(std::uint64_t index, Datum value) {
  unsigned char* bytes = reinterpret_cast<unsigned char*>(words.data()) + (index * bits / 8);
  const std::uint64_t shift = index * bits % 8;
  const std::uint64_t mask = bits == 64 ? ~0ULL : ((1ULL << bits) - 1) << shift;
  std::uint64_t word = 0;
  std::memcpy(&word, bytes, sizeof word);
  word = (word & ~mask) | (static_cast<std::uint64_t>(value) - static_cast<std::uint64_t>(base))
                              << shift;
  std::memcpy(bytes, &word, sizeof word);
}

void PackedArray::Fill(std::uint64_t first, std::span<const Datum> values) {
  PackInto(*this, first, values);
}

void PackedView::Unpack(std::uint64_t first, std::span<Datum> values) const {
  const PackedView cells = *this;
  std::size_t done = 0;
  for (; done < values.size() && (first + done) % kGroup != 0; ++done)
    values[done] = cells[first + done];
  if (bits_ <= kWidestUnpacked) {
    const std::span groups = values.subspan(done, (values.size() - done) / kGroup * kGroup);
    UnpackGroups(bytes_ + ((first + done) / kGroup * bits_), bits_, base_, groups);
    if (missing_ == mask_) MarkMissing(groups, static_cast<Datum>(base_ + mask_));
    done += groups.size();
  }
  for (; done < values.size(); ++done) values[done] = cells[first + done];
}

}  // namespace mvdb
