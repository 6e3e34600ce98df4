#include "base/types/decimal.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "base/text/text.h"

namespace mvdb {

__int128_t DivideRounding(__int128_t dividend, __int128_t divisor, Rounding rounding) {
  const __int128_t quotient = dividend / divisor;
  const int sign = dividend < 0 ? -1 : 1;
  const __int128_t twice_rest = 2 * sign * (dividend % divisor);
  bool goes_away = false;
  switch (rounding) {
    case Rounding::kHalfAway: goes_away = twice_rest >= divisor; break;
    case Rounding::kHalfEven: goes_away = twice_rest + (quotient % 2 != 0 ? 1 : 0) > divisor; break;
    case Rounding::kDown: goes_away = twice_rest > 0 && sign < 0; break;
    case Rounding::kUp: goes_away = twice_rest > 0 && sign > 0; break;
    case Rounding::kTowardZero: break;
  }
  return quotient + (goes_away ? sign : 0);
}

std::optional<Digits> Digits::Of(std::string_view text) {
  Digits number{.is_negative = text.starts_with('-')};
  if (number.is_negative || text.starts_with('+')) text.remove_prefix(1);
  if (const std::size_t e = text.find_first_of("eE"); e != std::string_view::npos) {
    const auto exponent =
        ParseNumber<short>(text.substr(e + (text.substr(e + 1).starts_with('+') ? 2 : 1)));
    if (!exponent) return std::nullopt;
    number.exponent = *exponent;
    text = text.substr(0, e);
  }
  number.digits = text;
  if (const std::size_t point = text.find('.'); point != std::string_view::npos) {
    number.digits.erase(point, 1);
    number.exponent -= static_cast<int>(number.digits.size() - point);
  }
  if (number.digits.empty() || !std::ranges::all_of(number.digits, IsDigit)) return std::nullopt;
  return number;
}

Digits Digits::Of(double number) {
  return Of(std::abs(number) < 1e15 ? fmt::format("{:.15g}", number) : fmt::format("{}", number))
      .value_or(Digits());
}

int Digits::least_scale() const {
  const std::size_t last = digits.find_last_not_of('0');
  return last == std::string::npos
             ? 0
             : std::max(0, -exponent - static_cast<int>(digits.size() - last - 1));
}

/// One digit past the scale and whether any follows it decide every way to round.
std::optional<Datum> Digits::Units(int scale, Rounding rounding) const {
  const std::int64_t kept = std::ssize(digits) + exponent + scale + 1;
  __int128_t tenths = 0;
  for (std::int64_t i = 0; i < kept; ++i) {
    tenths =
        (10 * tenths) + (i < std::ssize(digits) ? digits[static_cast<std::size_t>(i)] - '0' : 0);
    if (tenths >> 70 != 0) return std::nullopt;
  }
  const bool has_more =
      digits.find_first_not_of('0', static_cast<std::size_t>(std::max<std::int64_t>(0, kept))) !=
      std::string::npos;
  const __int128_t units =
      DivideRounding(((10 * tenths) + (has_more ? 1 : 0)) * (is_negative ? -1 : 1), 100, rounding);
  return units == static_cast<Datum>(units) ? std::optional(static_cast<Datum>(units))
                                            : std::nullopt;
}

std::string DecimalText(Datum units, int scale) {
  std::string text = fmt::format("{}{:0{}}", units < 0 ? "-" : "", std::abs(units), scale + 1);
  if (scale > 0) text.insert(text.size() - static_cast<std::size_t>(scale), 1, '.');
  return text;
}

double DecimalToDouble(Datum units, int scale) {
  if (units > -(1LL << 53) && units < 1LL << 53)
    return static_cast<double>(units) / static_cast<double>(PowerOfTen(scale));
  return ParseNumber<double>(fmt::format("{}e-{}", units, scale)).value_or(0);
}

}  // namespace mvdb
