#include "storage/columns/packed_array.h"

#include <algorithm>
#include <limits>

#include "base/work.h"

namespace mvdb {
namespace {

template <typename Integer>
void ChooseEncoding(std::span<const Integer> values, PackedArray& packed) {
  Datum min = std::numeric_limits<Datum>::max();
  Datum max = std::numeric_limits<Datum>::min();
  bool has_missing = false;
  for (const Datum value : values) {
    const bool missing = value == kMissing;
    has_missing |= missing;
    min = std::min(min, missing ? min : value);
    max = std::max(max, missing ? max : value);
  }
  if (min > max) min = max = 0;
  const std::uint64_t range = static_cast<std::uint64_t>(max) - static_cast<std::uint64_t>(min);
  if (range >= (1ULL << 56) - 1) {
    packed.bits = 64;
    return;
  }
  packed.base = min;
  packed.has_missing = has_missing;
  packed.bits = static_cast<unsigned>(std::bit_width(range + (has_missing ? 1 : 0)));
}

template <typename Integer>
PackedArray PackIntegers(std::span<const Integer> values) {
  PackedArray packed;
  packed.size = values.size();
  Tick(values.size());
  ChooseEncoding(values, packed);
  packed.words.resize(PackedView::WordsFor(values.size(), packed.bits));
  if (packed.bits == 64) {
    std::ranges::copy(values, packed.words.begin());
    return packed;
  }
  const unsigned bits = packed.bits;
  const auto base = static_cast<std::uint64_t>(packed.base);
  const std::uint64_t all_ones = (1ULL << bits) - 1;
  std::uint64_t* out = packed.words.data();
  std::uint64_t word = 0;
  unsigned filled = 0;
  for (const Datum value : values) {
    const std::uint64_t offset =
        value == kMissing ? all_ones : static_cast<std::uint64_t>(value) - base;
    word |= offset << filled;
    filled += bits;
    if (filled >= 64) {
      *out++ = word;
      filled -= 64;
      word = offset >> (bits - filled);
    }
  }
  *out = word;
  return packed;
}

}  // namespace

PackedArray PackedArray::Pack(std::span<const Datum> values) {
  return PackIntegers(values);
}

PackedArray PackedArray::Pack(std::span<const std::uint32_t> values) {
  return PackIntegers(values);
}

}  // namespace mvdb
