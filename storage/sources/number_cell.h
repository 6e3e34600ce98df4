#pragma once

#include <cstdint>
#include <string_view>

#include "base/datum.h"
#include "mvdb/value.h"

namespace mvdb {

/// What a number's spelling says about its file's decimal mark.
enum class Notation : std::uint8_t {
  kNeutral,       ///< 17
  kPoint,         ///< 0.5, or 1,234,567
  kComma,         ///< 0,5, or 1.234.567
  kUnclearPoint,  ///< 1.234, read as a decimal
  kUnclearComma,  ///< 1,234, read as a decimal
};

struct NumberCell {
  Datum value = kMissing;
  Notation notation = Notation::kNeutral;
  /// Why the cell is no number of its type, to follow the cell's text; empty when it is one.
  std::string_view fault;
};

/// Reads a cell of an int or float column as people and spreadsheets write it: padded, grouped,
/// with either decimal mark, as a percentage, or as a word for "missing". `decimal` is '.' or ','
/// when the user has said which, and 0 otherwise.
NumberCell ReadNumber(std::string_view cell, Type type, char decimal);

/// The common case, without the rest: up to 18 plain digits.
inline bool ReadPlainInteger(std::string_view cell, Datum& value) {
  if (cell.empty() || cell.size() > 18) return false;
  value = 0;
  for (const char c : cell) {
    const unsigned digit = static_cast<unsigned char>(c) - unsigned{'0'};
    if (digit > 9) return false;
    value = (value * 10) + digit;
  }
  return true;
}

}  // namespace mvdb
