#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <variant>

#include "export.h"

namespace mvdb {

/// The type of a column or an expression. kDecimal is `decimal(0)`, and DecimalType gives the
/// others.
enum class Type : std::uint8_t { kInt, kFloat, kText, kBool, kDate, kTimestamp, kDecimal };

/// The digits of a decimal, before and after its point together.
inline constexpr int kDecimalDigits = 18;

/// `decimal(scale)`, for a scale from 0 to kDecimalDigits.
constexpr Type DecimalType(int scale) {
  return static_cast<Type>(static_cast<int>(Type::kDecimal) + scale);
}
constexpr bool IsDecimal(Type type) {
  return type >= Type::kDecimal && type <= DecimalType(kDecimalDigits);
}
/// The digits after a decimal's point, and 0 for any other type.
constexpr int ScaleOf(Type type) {
  return IsDecimal(type) ? static_cast<int>(type) - static_cast<int>(Type::kDecimal) : 0;
}

/// As a model spells it, such as "int" or "decimal(2)".
MVDB_EXPORT std::string_view Name(Type type);

/// An empty cell.
using Missing = std::monostate;

/// One cell of an answer, or a query's parameter. A bool is the integer 0 or 1. A date, a timestamp
/// and a decimal are texts, such as "2024-03-01", "2024-03-01T09:30:00" and "16.70".
using Value = std::variant<Missing, std::int64_t, double, std::string>;

/// The shortest text that reads back as the same double.
MVDB_EXPORT std::string FormatDouble(double number);

/// The value as the language spells it: text in double quotes, `null` when missing.
MVDB_EXPORT std::string ToLiteral(const Value& value);

/// A tuple as the language spells it, such as `Advisor(17, 4)`.
MVDB_EXPORT std::string ToLiteral(std::string_view relation, std::span<const Value> values);

}  // namespace mvdb
