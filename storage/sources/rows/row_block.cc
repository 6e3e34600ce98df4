#include "storage/sources/rows/row_block.h"

#include <fmt/core.h>

#include <cmath>
#include <utility>

#include "base/text/text.h"
#include "base/text/unicode.h"
#include "base/types/cells.h"
#include "storage/texts/dictionary.h"

namespace mvdb {

Fault Oversize(std::size_t line, std::size_t field, std::int64_t limit) {
  return {line, field,
          fmt::format("the {} is larger than {}{}", field == 0 ? "row" : "field",
                      FormatBytes(static_cast<std::uint64_t>(limit)),
                      RaiseHint(field == 0 ? "max_row_bytes" : "max_field_bytes")),
          ErrorCode::kLimit};
}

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
  if (IsTemporal(wanted_[column].type)) return ConvertDate(column, cell, {line, field});
  if (wanted_[column].type == Type::kBool) {
    if (const std::optional<bool> truth = ParseBool(cell)) return *truth ? 1 : 0;
    if (!IsWordForMissing(cell))
      RejectCell(column, cell, "is neither true nor false", {line, field});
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

Datum RowBlock::ConvertDate(std::size_t column, std::string_view cell, Fault place) {
  const Type type = wanted_[column].type;
  const auto reject = [&](std::string_view why) {
    RejectCell(column, cell, why, place);
    return kMissing;
  };
  const std::optional<SpelledDate> date = SpelledDate::Of(cell);
  if (!date && IsWordForMissing(cell)) return kMissing;
  if (!date)
    return reject(type == Type::kDate ? "is not a date, such as 2024-03-01"
                                      : "is not a date and a time, such as 2024-03-01 09:30:00");
  if (type == Type::kDate && date->time != 0)
    return reject("has a time of day, which needs a timestamp column");
  if (date->has_short_year && !date_order_)
    return reject(
        R"(has no century; the option date_order = "dmy", "mdy" or "ymd" reads it as a year from 1970 to 2069)");
  if (!date_order_ && std::ranges::count(date->days, date->days[0]) < 3) {
    dates_[column].Add(values_[column].size(), *date, type);
    return kMissing;
  }
  const Datum value = date->Cell(type, date_order_.value_or(DateOrder::kYearFirst));
  return value != kMissing ? value
                           : reject(date_order_ ? "is no date in the order of the option date_order"
                                                : "lies outside the years 1 to 9999");
}

Datum RowBlock::AddText(std::string_view text) {
  text_bytes_ += text;
  texts_.push_back({text_bytes_.size(), HashText(text)});
  return std::ssize(texts_) - 1;
}

}  // namespace mvdb
