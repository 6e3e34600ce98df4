#pragma once

#include <cstdint>
#include <string_view>

#include "storage/sources/rows/row_block.h"

namespace mvdb {

/// The rows of a block, where a source is no text and has no bytes to cut.
inline constexpr std::size_t kBlockRows = 1 << 16;

/// The float 0.7 as the double 0.7, as it would be by way of a file. A whole one stays.
double AsPrinted(float number);

/// Adds one cell that has a type of its own to a block, as that of the block's column.
struct CellAdder {
  void Add(const Value& value) const;
  void AddMissing() const { block->AddValue(column, kMissing); }
  void AddText(std::string_view text) const;
  void AddDigits(std::string_view digits) const { block->AddNumber(column, digits, line, field); }
  void AddInteger(std::int64_t value) const;
  void AddFloat(double value) const;

  RowBlock* block;
  std::size_t column;
  Type type;
  std::size_t line;
  std::size_t field;
  std::int64_t max_bytes;
};

}  // namespace mvdb
