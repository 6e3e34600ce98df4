#include "query/expressions/casts.h"

#include <fmt/core.h>

#include <cmath>

#include "base/text/text.h"
#include "base/types/calendar.h"
#include "base/types/cells.h"
#include "base/types/date_spelling.h"
#include "base/types/decimal.h"

namespace mvdb {
namespace {

Rounding RoundingOf(const Expr& cast) {
  return static_cast<Rounding>(cast.index % 256);
}

Datum IfItFits(std::optional<__int128_t> units, const Expr& cast, ArithmeticFault& fault) {
  const auto cell = static_cast<Datum>(units.value_or(0));
  const auto digits = static_cast<int>(cast.index / 256);
  if (units == cell && cell != kMissing && IsInRange(cell, cast.type) &&
      (digits == 0 || std::abs(cell) < PowerOfTen(digits)))
    return cell;
  fault =
      cast.type == Type::kInt ? ArithmeticFault::kIntegerOverflow : ArithmeticFault::kOutOfRange;
  return kMissing;
}

}  // namespace

Datum CastCell(Datum cell, const Expr& cast, ArithmeticFault& fault) {
  const Type from = cast.arguments[0].type;
  const Type to = cast.type;
  if (to == Type::kBool) return cell != 0 ? 1 : 0;
  if (IsTemporal(to)) return to == Type::kDate ? DayOfTimestamp(cell) : cell * kMicrosPerDay;
  if (to == Type::kFloat) return FromDouble(DecimalToDouble(cell, ScaleOf(from)));
  if (from != Type::kFloat)
    return IfItFits(DivideRounding(__int128_t{cell} * PowerOfTen(ScaleOf(to)),
                                   PowerOfTen(ScaleOf(from)), RoundingOf(cast)),
                    cast, fault);
  const double number =
      RoundingOf(cast) == Rounding::kHalfEven ? std::nearbyint(ToDouble(cell)) : ToDouble(cell);
  return IfItFits(
      std::isinf(number) ? std::nullopt : Digits::Of(number).Units(ScaleOf(to), RoundingOf(cast)),
      cast, fault);
}

Datum CastText(std::string_view text, const Expr& cast, ArithmeticFault& fault) {
  text = Trim(text);
  if (cast.type == Type::kBool) {
    if (const std::optional<bool> truth = ParseBool(text)) return *truth ? 1 : 0;
  } else if (IsTemporal(cast.type)) {
    const std::optional<SpelledDate> date = SpelledDate::Of(text);
    if (date && date->OnlyCell(cast.type) != kMissing) return date->OnlyCell(cast.type);
  } else if (cast.type == Type::kFloat) {
    const auto number = ParseNumber<double>(text.substr(text.starts_with('+') ? 1 : 0));
    if (number && !std::isnan(*number)) return FromDouble(*number);
  } else if (const std::optional<Digits> number = Digits::Of(text);
             number && (IsDecimal(cast.type) || number->exponent == 0)) {
    return IfItFits(number->Units(ScaleOf(cast.type)), cast, fault);
  }
  fault = ArithmeticFault::kSpellsNoValue;
  return kMissing;
}

std::string CellAsText(Datum cell, Type type) {
  if (type == Type::kTimestamp) return TimestampText(cell, ' ');
  if (type == Type::kDate) return DateText(cell);
  if (type != Type::kFloat) return TypedLiteral(CellValue(cell, type), type);
  const double number = ToDouble(cell);
  if (std::isinf(number)) return number > 0 ? "Infinity" : "-Infinity";
  std::array<char, 32> digits{};
  const bool is_plain = number == 0 || (std::abs(number) >= 1e-4 && std::abs(number) < 1e15);
  return {digits.data(),
          std::to_chars(digits.begin(), digits.end(), number,
                        is_plain ? std::chars_format::fixed : std::chars_format::scientific)
              .ptr};
}

}  // namespace mvdb
