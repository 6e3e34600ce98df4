#pragma once

#include <string>
#include <string_view>

#include "query/expressions/arithmetic.h"

// Conversions between types, as PostgreSQL makes them. No argument is missing.

namespace mvdb {

/// Neither type is text.
Datum CastCell(Datum cell, const Expr& cast, ArithmeticFault& fault);
Datum CastText(std::string_view text, const Expr& cast, ArithmeticFault& fault);
std::string CellAsText(Datum cell, Type type);

}  // namespace mvdb
