#include "storage/sources/rows/cell_adder.h"

#include <array>
#include <cmath>

#include "base/text/text.h"

namespace mvdb {

double AsPrinted(float number) {
  if (number == std::floor(number)) return number;
  std::array<char, 32> digits{};
  const char* end = std::to_chars(digits.begin(), digits.end(), number).ptr;
  return ParseNumber<double>({digits.data(), end}).value_or(number);
}

void CellAdder::Add(const Value& value) const {
  if (const auto* integer = std::get_if<std::int64_t>(&value)) return AddInteger(*integer);
  if (const auto* number = std::get_if<double>(&value)) return AddFloat(*number);
  const auto* text = std::get_if<std::string>(&value);
  text != nullptr ? AddText(*text) : AddMissing();
}

void CellAdder::AddText(std::string_view text) const {
  if (std::ssize(text) > max_bytes) block->Abort(Oversize(line, field, max_bytes));
  block->AddCell(column, text, line, field);
}

void CellAdder::AddInteger(std::int64_t value) const {
  if (type == Type::kBool && (value == 0 || value == 1)) return block->AddValue(column, value);
  if ((type != Type::kInt && type != Type::kFloat) || value == kMissing)
    return AddDigits(std::to_string(value));
  block->AddValue(column, type == Type::kInt ? value : FromDouble(static_cast<double>(value)));
}

/// A column of ints with gaps often comes as floats.
void CellAdder::AddFloat(double value) const {
  if (std::isnan(value)) return AddMissing();
  if (type == Type::kFloat) return block->AddValue(column, FromDouble(value));
  if (value == std::floor(value) && std::abs(value) <= 0x1p53)
    return AddInteger(static_cast<std::int64_t>(value));
  if (type != Type::kInt) return AddDigits(FormatDouble(value));
  block->AddUnfit(column, FormatDouble(value), "is not a whole number that a float holds exactly",
                  {line, field});
}

}  // namespace mvdb
