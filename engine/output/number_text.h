#pragma once

#include <algorithm>
#include <charconv>
#include <cmath>

#include "mvdb/value.h"

namespace mvdb {

/// Room for any number.
inline constexpr std::size_t kNumberChars = 32;

/// Writes an int or a finite float as ToLiteral would, and returns its end. Null for any other
/// value.
inline char* SpellNumber(const Value& value, char* out) {
  if (const auto* integer = std::get_if<std::int64_t>(&value))
    return std::to_chars(out, out + kNumberChars, *integer).ptr;
  const auto* number = std::get_if<double>(&value);
  if (number == nullptr || !std::isfinite(*number)) return nullptr;
  char* end = std::to_chars(out, out + kNumberChars, *number).ptr;
  return std::any_of(out, end, [](char c) { return c == '.' || c == 'e'; })
             ? end
             : std::copy_n(".0", 2, end);
}

}  // namespace mvdb
