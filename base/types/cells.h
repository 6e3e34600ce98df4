#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "base/datum.h"
#include "mvdb/value.h"

// How each logical type lies in a 64-bit cell. A bool is 0 or 1, a date counts days from
// 1970-01-01, a timestamp counts microseconds from then, and a decimal counts units of its last
// digit.

namespace mvdb {

/// Only while an expression is typed. No cell has it.
inline constexpr Type kIntervalType{255};

/// Whether its cells are ordered as integers.
constexpr bool IsIntegral(Type type) {
  return type != Type::kFloat && type != Type::kText;
}
constexpr bool IsExactNumber(Type type) {
  return type == Type::kInt || IsDecimal(type);
}
constexpr bool IsNumeric(Type type) {
  return IsExactNumber(type) || type == Type::kFloat;
}
constexpr bool IsTemporal(Type type) {
  return type == Type::kDate || type == Type::kTimestamp;
}

/// A number's cell, exactly. Decimals keep their order and their equalities, whatever their scales.
long double ToLongDouble(Datum value, Type type);

/// Whether an integer is a cell of an integral type.
bool IsInRange(Datum cell, Type type);

/// For a cell that is neither missing nor a text.
Value CellValue(Datum cell, Type type);

/// `true`, `t`, `yes`, `y`, `on`, `1` or an opposite, in any case.
std::optional<bool> ParseBool(std::string_view text);

/// As the language spells a value of this type.
std::string TypedLiteral(const Value& value, Type type);

/// A tuple as the language spells it. Each of the columns has a `type`.
template <typename Columns>
std::string TupleLiteral(std::string_view relation, std::span<const Value> values,
                         const Columns& columns) {
  std::string text = std::string(relation) + "(";
  for (std::size_t i = 0; i < values.size(); ++i)
    text += (i == 0 ? "" : ", ") + TypedLiteral(values[i], columns[i].type);
  return text + ")";
}

}  // namespace mvdb
