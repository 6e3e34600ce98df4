#include "storage/sources/rows/row_block.h"

#include <fmt/core.h>

#include <cmath>
#include <utility>

#include "base/text/text.h"
#include "base/text/unicode.h"
#include "storage/texts/dictionary.h"

namespace mvdb {

void RowBlock::AddNumber(std::size_t column, std::string_view cell, std::size_t line,
                         std::size_t field) {
  // No spreadsheet has rounded it, so 1.7e+12 is whole as far as a double's digits go.
  const auto number =
      wanted_[column].type == Type::kInt && cell.find_first_of("eE") != std::string_view::npos
          ? ParseNumber<double>(cell)
          : std::nullopt;
  const bool is_whole = number && std::abs(*number) <= 0x1p53 && *number == std::floor(*number);
  values_[column].push_back(is_whole ? static_cast<Datum>(*number)
                                     : Convert(column, cell, '.', line, field));
}

void RowBlock::RejectRow(Fault fault) {
  if (bad_rows_++ < kFaultsShown) faults_.push_back(std::move(fault));
}

void RowBlock::RejectCell(std::size_t column, std::string_view cell, std::string_view why,
                          Fault place) {
  if (std::exchange(row_is_bad_, true)) return;
  if (bad_rows_ < kFaultsShown) {
    place.cause = fmt::format("column '{}' ({}): {} {}", wanted_[column].name,
                              Name(wanted_[column].type), Quoted(Sanitized(cell)), why);
  }
  RejectRow(std::move(place));
}

Datum RowBlock::Convert(std::size_t column, std::string_view cell, char decimal, std::size_t line,
                        std::size_t field) {
  if (cell.empty()) return kMissing;
  if (wanted_[column].type == Type::kText) {
    if (IsAscii(cell)) return AddText(cell);
    if (IsValidUtf8(cell)) return AddText(ToNfc(cell));
    RejectCell(column, cell,
               "is in another encoding; save the file as UTF-8, or name its encoding with the "
               "option encoding",
               {line, field});
    return kMissing;
  }
  const NumberCell number = ReadNumber(cell, wanted_[column].type, decimal);
  if (!number.fault.empty()) {
    RejectCell(column, cell, number.fault, {line, field});
  } else if (auto& first = notations_[column][static_cast<std::size_t>(number.notation)]; !first) {
    first = Fault{line, field, fmt::format("column '{}': {}", wanted_[column].name, Quoted(cell))};
  }
  return number.value;
}

Datum RowBlock::AddText(std::string_view text) {
  text_bytes_ += text;
  texts_.push_back({text_bytes_.size(), HashText(text)});
  return std::ssize(texts_) - 1;
}

}  // namespace mvdb
