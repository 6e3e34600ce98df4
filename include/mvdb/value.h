#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <variant>

#include "export.h"

namespace mvdb {

/// The type of a column or an expression.
enum class Type : std::uint8_t { kInt, kFloat, kText };

/// "int", "float" or "text".
MVDB_EXPORT std::string_view Name(Type type);

/// An empty cell.
using Missing = std::monostate;

/// One cell of an answer, or a query's parameter.
using Value = std::variant<Missing, std::int64_t, double, std::string>;

/// The shortest text that reads back as the same double.
MVDB_EXPORT std::string FormatDouble(double number);

/// The value as the language spells it: text in double quotes, `null` when missing.
MVDB_EXPORT std::string ToLiteral(const Value& value);

/// A tuple as the language spells it, such as `Advisor(17, 4)`.
MVDB_EXPORT std::string ToLiteral(std::string_view relation, std::span<const Value> values);

}  // namespace mvdb
