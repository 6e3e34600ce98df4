#pragma once

#include <cstdint>
#include <cstring>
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

/// Such as `NULL` or `n/a`.
bool IsWordForMissing(std::string_view cell);

/// Reads a cell of an int, float or decimal column as people and spreadsheets write it: padded,
/// grouped, with either decimal mark, as a percentage, or as a word for "missing". `decimal` is '.'
/// or ',' when the user has said which, and 0 otherwise.
NumberCell ReadNumber(std::string_view cell, Type type, char decimal);

/// Reads 4 to 8 digits in one word, with no branch on how many there are.
inline bool ReadShortInteger(std::string_view cell, Datum& value) {
  constexpr std::uint64_t kEach = 0x0101'0101'0101'0101;
  std::uint32_t head = 0;
  std::uint32_t tail = 0;
  std::memcpy(&head, cell.data(), sizeof head);
  std::memcpy(&tail, cell.data() + cell.size() - sizeof tail, sizeof tail);
  const std::size_t padding = 8 * (8 - cell.size());
  std::uint64_t word =
      (std::uint64_t{head} << padding | std::uint64_t{tail} << 32) ^ ('0' * kEach) << padding;
  if (((word | (word + (0x76 * kEach))) & (0x80 * kEach)) != 0) return false;
  word = ((word * 10) + (word >> 8)) & 0x00ff'00ff'00ff'00ff;
  word = ((word * 100) + (word >> 16)) & 0x0000'ffff'0000'ffff;
  value = static_cast<Datum>(((word * 10'000) + (word >> 32)) & 0xffff'ffff);
  return true;
}

/// The common case, without the rest: up to 18 plain digits.
inline bool ReadPlainInteger(std::string_view cell, Datum& value) {
  if (cell.size() >= 4 && cell.size() <= 8) return ReadShortInteger(cell, value);
  if (Datum low = 0; cell.size() >= 12 && cell.size() <= 16) {
    if (!ReadShortInteger(cell.substr(0, cell.size() - 8), value) ||
        !ReadShortInteger(cell.substr(cell.size() - 8), low))
      return false;
    value = (value * 100'000'000) + low;
    return true;
  }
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
