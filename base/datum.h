#pragma once

#include <bit>
#include <cstdint>

namespace mvdb {

/// One cell inside the engine: an int, the bits of a float, or a text's number in the dictionary.
/// The column's type says which. Two cells of one type are equal exactly when their datums are.
using Datum = std::int64_t;

/// An empty cell. As a float it is a NaN, and no text has this number. As an int it is
/// 9221120238877566050, which is refused as data; the extremes of 64 bits, which do occur in
/// real files, stay usable.
inline constexpr Datum kMissing = 0x7ff8'0000'6d76'6462;

/// Adding zero turns -0.0 into 0.0, so that equal floats have equal bits.
inline Datum FromDouble(double number) {
  return std::bit_cast<Datum>(number + 0.0);
}
inline double ToDouble(Datum datum) {
  return std::bit_cast<double>(datum);
}

/// A row number. A relation has fewer than 2^32 rows.
using Row = std::uint32_t;

/// Folds one more datum into a hash of several.
inline std::uint64_t HashDatum(std::uint64_t hash, Datum datum) {
  hash = (hash ^ static_cast<std::uint64_t>(datum)) * 0x9e37'79b9'7f4a'7c15;
  return hash ^ (hash >> 32);
}

}  // namespace mvdb
