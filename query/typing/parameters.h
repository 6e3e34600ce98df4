#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "query/program/program.h"

namespace mvdb {

/// The date, timestamp or decimal that a value can stand for: a text that spells one, or a float
/// that is short enough to have been typed. A program depends on its parameters' values only
/// through this.
std::optional<Type> SpelledTypeOf(const Value& value);

/// The cell of a text or a float as another type, or nothing if it spells no such value.
std::optional<Datum> CellOfSpelling(const Value& value, Type type);

/// The error then.
Error NoSuchValue(std::string_view text, Type type, const SourceText& source, std::size_t at);

/// The cell of a parameter whose use has a type.
Datum ConvertedParameter(const Program::ParameterUse& use, const Value& value,
                         const SourceText& source);

}  // namespace mvdb
