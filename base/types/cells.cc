#include "base/types/cells.h"

#include <algorithm>
#include <array>

#include "base/text/text.h"
#include "base/types/calendar.h"
#include "base/types/decimal.h"

namespace mvdb {

long double ToLongDouble(Datum value, Type type) {
  if (type == Type::kFloat) return ToDouble(value);
  return static_cast<long double>(value) / static_cast<long double>(PowerOfTen(ScaleOf(type)));
}

bool IsInRange(Datum cell, Type type) {
  if (IsDecimal(type))
    return cell > -PowerOfTen(kDecimalDigits) && cell < PowerOfTen(kDecimalDigits);
  if (type == Type::kTimestamp) cell = DayOfTimestamp(cell);
  return !IsTemporal(type) || (cell >= kFirstDay && cell <= kLastDay);
}

Value CellValue(Datum cell, Type type) {
  switch (type) {
    case Type::kInt:
    case Type::kBool: return cell;
    case Type::kFloat: return ToDouble(cell);
    case Type::kDate: return DateText(cell);
    case Type::kTimestamp: return TimestampText(cell, 'T');
    default: return DecimalText(cell, ScaleOf(type));
  }
}

std::optional<bool> ParseBool(std::string_view text) {
  constexpr auto kWords = std::to_array<std::string_view>(
      {"false", "true", "f", "t", "no", "yes", "n", "y", "off", "on", "0", "1", "0.0", "1.0"});
  const auto* word = std::ranges::find(kWords, AsciiLower(Trim(text)));
  return word == kWords.end() ? std::nullopt : std::optional((word - kWords.begin()) % 2 == 1);
}

std::string TypedLiteral(const Value& value, Type type) {
  if (const auto* truth = std::get_if<std::int64_t>(&value);
      truth != nullptr && type == Type::kBool)
    return *truth != 0 ? "true" : "false";
  const auto* digits = std::get_if<std::string>(&value);
  return digits != nullptr && IsDecimal(type) ? *digits : ToLiteral(value);
}

}  // namespace mvdb
