#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "base/datum.h"

// A decimal is an integer count of units, and a unit is 10 to the power of minus its scale.

namespace mvdb {

enum class Rounding : std::uint8_t { kHalfAway, kHalfEven, kDown, kUp, kTowardZero };

/// For an exponent from 0 to 18.
constexpr Datum PowerOfTen(int exponent) {
  Datum power = 1;
  for (; exponent > 0; --exponent) power *= 10;
  return power;
}

/// The divisor is positive.
__int128_t DivideRounding(__int128_t dividend, __int128_t divisor, Rounding rounding);

/// The number `digits * 10^exponent`, exactly.
struct Digits {
  std::string digits;
  int exponent = 0;
  bool is_negative = false;

  /// Reads a sign, digits with at most one point, and an exponent.
  static std::optional<Digits> Of(std::string_view text);
  /// A finite float to 15 digits, which hides the noise of binary arithmetic.
  static Digits Of(double number);

  /// The least scale that holds it.
  int least_scale() const;
  /// Nothing if they do not fit in 64 bits.
  std::optional<Datum> Units(int scale, Rounding rounding = Rounding::kHalfAway) const;
};

/// With exactly `scale` digits after the point.
std::string DecimalText(Datum units, int scale);
double DecimalToDouble(Datum units, int scale);

}  // namespace mvdb
