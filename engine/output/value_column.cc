#include "engine/output/value_column.h"

#include "base/text/text.h"
#include "base/types/calendar.h"
#include "base/types/cells.h"
#include "base/types/decimal.h"

namespace mvdb {
namespace {

Datum DigitsOf(std::string_view text) {
  Datum number = 0;
  for (const char c : text) number = IsDigit(c) ? (10 * number) + (c - '0') : number;
  return number;
}

/// The cell of a date, a timestamp or a decimal, as CellValue spells it.
Datum CellOfText(std::string_view text, Type type) {
  if (IsDecimal(type)) return text.starts_with('-') ? -DigitsOf(text) : DigitsOf(text);
  const auto part = [&](std::size_t at, std::size_t size) {
    return DigitsOf(text.substr(at, size));
  };
  const Datum day = DayOf(part(0, 4), part(5, 2), part(8, 2)).value();
  if (type == Type::kDate) return day;
  constexpr std::size_t kFractionAt = 20;
  const Datum fraction =
      text.size() > kFractionAt
          ? part(kFractionAt, 6) * PowerOfTen(static_cast<int>(kFractionAt + 6 - text.size()))
          : 0;
  return (day * kMicrosPerDay) + (part(11, 2) * kMicrosPerHour) + (part(14, 2) * kMicrosPerMinute) +
         (part(17, 2) * kMicrosPerSecond) + fraction;
}

}  // namespace

void ValueColumn::Add(const Value& value) {
  if (const auto* integer = std::get_if<std::int64_t>(&value))
    return cells_.push_back(type_ == Type::kFloat ? FromDouble(static_cast<double>(*integer))
                                                  : *integer);
  if (const auto* number = std::get_if<double>(&value))
    return cells_.push_back(FromDouble(*number));
  const auto* text = std::get_if<std::string>(&value);
  if (text == nullptr || type_ != Type::kText)
    return cells_.push_back(text == nullptr ? kMissing : CellOfText(*text, type_));
  cells_.push_back(std::ssize(starts_) - 1);
  starts_.push_back((bytes_ += *text).size());
}

void ValueColumn::Reorder(std::span<const std::uint32_t> order) {
  std::vector<Datum> ordered;
  ordered.reserve(order.size());
  for (const std::uint32_t row : order) ordered.push_back(cells_[row]);
  cells_ = std::move(ordered);
}

Value ValueColumn::At(std::size_t row) const {
  if (cells_[row] == kMissing) return {};
  return type_ == Type::kText ? std::string(TextOf(cells_[row])) : CellValue(cells_[row], type_);
}

std::partial_ordering ValueColumn::Compare(std::size_t one, std::size_t other) const {
  const Datum a = cells_[one];
  const Datum b = cells_[other];
  if (a == kMissing || b == kMissing) return (a == kMissing) <=> (b == kMissing);
  if (type_ == Type::kText) return TextOf(a) <=> TextOf(b);
  return type_ == Type::kFloat ? ToDouble(a) <=> ToDouble(b) : a <=> b;
}

}  // namespace mvdb
