#include "storage/sources/type_survey.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "base/text/text.h"
#include "base/types/cells.h"

namespace mvdb {
namespace {

using Cells = std::span<const std::string_view>;

/// A leading zero, as in a postal code, or too many digits for an int, marks a code and not a
/// number.
bool IsCode(std::string_view cell) {
  cell = Trim(cell);
  return cell.size() > 1 && std::ranges::all_of(cell, IsDigit) &&
         (cell[0] == '0' || !ParseNumber<Datum>(cell));
}

/// Amounts of money have two digits after the mark, though a program may leave out a last zero.
bool AreAmounts(Cells cells) {
  const auto has_cents = [](std::string_view cell) {
    return cell.size() > 3 && (cell.end()[-3] == '.' || cell.end()[-3] == ',');
  };
  const auto fits = [](std::string_view cell) {
    return cell.find_first_of("eE%") == std::string_view::npos &&
           ReadNumber(cell, DecimalType(2), 0).fault.empty();
  };
  return std::ranges::all_of(cells, fits) &&
         2 * std::ranges::count_if(cells, has_cents) > std::ssize(cells);
}

bool InferNumber(Cells cells, SurveyedColumn& column) {
  bool whole = true;
  bool probabilities = true;
  for (const std::string_view cell : cells) {
    const NumberCell number = ReadNumber(cell, Type::kFloat, 0);
    if (!number.fault.empty() || IsCode(cell)) return false;
    column.holds_infinity = column.holds_infinity || std::isinf(ToDouble(number.value));
    whole = whole && ReadNumber(cell, Type::kInt, 0).fault.empty();
    probabilities = probabilities && ToDouble(number.value) >= 0 && ToDouble(number.value) <= 1;
  }
  column.type =
      whole ? Type::kInt : (!probabilities && AreAmounts(cells) ? DecimalType(2) : Type::kFloat);
  column.holds_probabilities = probabilities;
  return true;
}

/// One letter alone, such as `F`, is more likely a code.
bool AreTruths(Cells cells) {
  std::set<std::optional<bool>> truths;
  for (const std::string_view cell : cells) truths.insert(ParseBool(cell));
  return !truths.contains(std::nullopt) && (truths.size() == 2 || Trim(cells[0]).size() > 3);
}

void InferDate(Cells cells, SurveyedColumn& column, std::vector<std::string>& doubts) {
  UnorderedDates dates;
  Type type = Type::kDate;
  for (const std::string_view cell : cells) {
    const std::optional<SpelledDate> date = SpelledDate::Of(cell);
    if (!date || date->has_short_year || IsCode(cell)) return;
    if (date->time != 0 || date->zone_offset != 0) type = Type::kTimestamp;
    dates.Add(0, *date, Type::kDate);
  }
  std::array<Datum, 1> ignored{};
  const auto obstacle = dates.Settle(ignored);
  if (!obstacle) column.type = type;
  if (!obstacle || obstacle->is_conflict) return;
  doubts.push_back(fmt::format(
      R"(the dates in {} may have the day or the month first; to declare it a {}, add (date_order = "dmy") or "mdy")",
      column.name, Name(type)));
}

}  // namespace

void InferType(Cells cells, SurveyedColumn& column, std::vector<std::string>& doubts) {
  std::vector<std::string_view> present;
  std::ranges::remove_copy_if(cells, std::back_inserter(present), IsWordForMissing);
  if (present.empty()) return;
  if (InferNumber(cells, column)) return;
  AreTruths(present) ? void(column.type = Type::kBool) : InferDate(present, column, doubts);
}

}  // namespace mvdb
