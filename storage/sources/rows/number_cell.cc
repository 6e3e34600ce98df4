#include "storage/sources/rows/number_cell.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <string>
#include <utility>

#include "base/numbers/tuple_weight.h"
#include "base/text/text.h"
#include "base/text/unicode.h"
#include "base/types/cells.h"
#include "base/types/decimal.h"

namespace mvdb {
namespace {

constexpr std::string_view kNoNumber = "is not a number";
constexpr std::string_view kOutOfRange = "is out of range";
constexpr std::array<std::string_view, 9> kMissingWords{"",     "nan",  "-nan", "na",  "n/a",
                                                        "#n/a", "null", "\\n",  "none"};

/// Lower case, with every kind of space as ' ' and the typographic minus as '-'.
std::string Simplify(std::string_view cell) {
  if (IsAscii(cell)) return AsciiLower(Trim(cell));
  constexpr int kMinusSign = 0x2212;
  constexpr int kRightQuote = 0x2019;
  std::string simple;
  for (std::size_t at = 0; at < cell.size();) {
    const int c = NextCodePoint(cell, at);
    if (c == kMinusSign || c == kRightQuote) {
      simple += c == kMinusSign ? '-' : '\'';
    } else if (c < 0 || c >= 0x80) {
      simple += IsSpaceCodePoint(c) ? ' ' : '?';
    } else {
      simple += static_cast<char>(c);
    }
  }
  return AsciiLower(Trim(simple));
}

bool AllDigits(std::string_view text) {
  return std::ranges::all_of(text, IsDigit);
}

/// Whether `text` is digits in groups of three, such as 12,345,678.
bool IsGrouped(std::string_view text, char mark) {
  if (text.size() < 5 || text.size() % 4 == 0 || text[0] == '0') return false;
  for (std::size_t i = 0; i < text.size(); ++i) {
    if ((text.size() - i) % 4 == 0 ? text[i] != mark : !IsDigit(text[i])) return false;
  }
  return true;
}

Notation NotationOf(std::string_view mantissa, bool has_exponent) {
  const std::size_t last = mantissa.find_last_of(".,");
  if (last == std::string_view::npos) return Notation::kNeutral;
  const bool is_point = mantissa[last] == '.';
  if (mantissa.find(mantissa[last]) != last) return is_point ? Notation::kComma : Notation::kPoint;
  if (!has_exponent && IsGrouped(mantissa, mantissa[last])) {
    return is_point ? Notation::kUnclearPoint : Notation::kUnclearComma;
  }
  return is_point ? Notation::kPoint : Notation::kComma;
}

bool ReadMantissa(std::string_view mantissa, char decimal, Digits& number) {
  const std::size_t mark = std::min(mantissa.find(decimal), mantissa.size());
  const std::string_view whole = mantissa.substr(0, mark);
  const std::string_view fraction = mantissa.substr(std::min(mark + 1, mantissa.size()));
  const bool whole_is_sound = AllDigits(whole) || IsGrouped(whole, decimal == '.' ? ',' : '.') ||
                              IsGrouped(whole, ' ') || IsGrouped(whole, '\'');
  if (!whole_is_sound || !AllDigits(fraction) || (whole.empty() && fraction.empty())) return false;
  std::ranges::copy_if(mantissa, std::back_inserter(number.digits), IsDigit);
  number.exponent -= static_cast<int>(fraction.size());
  return true;
}

NumberCell ToInteger(Digits number, bool has_exponent) {
  // A spreadsheet shows the id 1234567890123 as 1.23457E+12, and saves it so.
  constexpr int kSpreadsheetDigits = 12;
  if (has_exponent && number.exponent > 0 && number.digits.size() > 1 &&
      std::ssize(number.digits) + number.exponent >= kSpreadsheetDigits) {
    return {.fault = "has lost digits, as when a spreadsheet rounds a long number"};
  }
  for (; number.exponent < 0 && !number.digits.empty(); ++number.exponent) {
    if (number.digits.back() != '0') return {.fault = "is not a whole number"};
    number.digits.pop_back();
  }
  number.digits.append(static_cast<std::size_t>(std::clamp(number.exponent, 0, 20)), '0');
  const auto value = ParseNumber<Datum>((number.is_negative ? "-0" : "0") + number.digits);
  if (!value) return {.fault = "does not fit in 64 bits"};
  if (*value == kMissing) return {.fault = "is the one reserved integer"};
  return {*value};
}

NumberCell ToFloat(const Digits& number) {
  const auto value = ParseNumber<double>(number.digits + "e" + std::to_string(number.exponent));
  if (!value) return {.fault = kOutOfRange};
  return {FromDouble(number.is_negative ? -*value : *value)};
}

/// A program that kept the number in a float may have written its noise too, as in
/// 0.30000000000000004.
NumberCell ToDecimal(Digits number, Type type) {
  constexpr std::size_t kNoisyDigits = 16;
  const int scale = ScaleOf(type);
  if (number.least_scale() > scale && number.digits.size() >= kNoisyDigits) {
    const double nearest = ToDouble(ToFloat(number).value);
    if (std::abs(nearest) * static_cast<double>(PowerOfTen(scale)) < 1e13)
      number = Digits::Of(nearest);
  }
  if (number.least_scale() > scale)
    return {.fault = "has more digits after the point than its type"};
  const std::optional<Datum> units = number.Units(scale);
  if (!units || !IsInRange(*units, type))
    return {.fault = "does not fit in the 18 digits of a decimal"};
  return {*units};
}

/// Most floats are short, and are digits on both sides of a point.
std::optional<NumberCell> ReadPlainFloat(std::string_view cell, char decimal) {
  constexpr std::size_t kLongest = 32;
  const std::string_view mantissa = cell.substr(cell.starts_with('-') ? 1 : 0);
  const auto point =
      static_cast<std::size_t>(std::ranges::find_if_not(mantissa, IsDigit) - mantissa.begin());
  if (cell.size() > kLongest || point == 0 || point + 1 >= mantissa.size() ||
      mantissa[point] != '.' || !AllDigits(mantissa.substr(point + 1)))
    return std::nullopt;
  NumberCell number{FromDouble(ParseNumber<double>(cell).value_or(0))};
  if (decimal == 0)
    number.notation = IsGrouped(mantissa, '.') ? Notation::kUnclearPoint : Notation::kPoint;
  return number;
}

}  // namespace

bool IsWordForMissing(std::string_view cell) {
  const std::string simple = Simplify(cell);
  return simple == "nat" || simple == "<na>" || std::ranges::count(kMissingWords, simple) > 0;
}

NumberCell ReadNumber(std::string_view cell, Type type, char decimal) {
  if (type == Type::kFloat && decimal != ',') {
    if (const auto plain = ReadPlainFloat(cell, decimal)) return *plain;
  }
  const std::string simple = Simplify(cell);
  std::string_view text = simple;
  if (std::ranges::find(kMissingWords, text) != kMissingWords.end()) return {};

  const bool negative = text.starts_with('-');
  if (negative || text.starts_with('+')) text.remove_prefix(1);
  if (type == Type::kFloat && (text == "inf" || text == "infinity")) {
    return {FromDouble(negative ? -kInfinity : kInfinity)};
  }
  Digits number{.is_negative = negative};
  if (text.ends_with('%')) {
    if (type == Type::kInt) return {.fault = "is a percentage, which needs a float column"};
    text = Trim(text.substr(0, text.size() - 1));
    number.exponent = -2;
  }
  const std::size_t e = text.find('e');
  const bool has_exponent = e != std::string_view::npos;
  if (has_exponent) {
    const auto exponent =
        ParseNumber<short>(text.substr(e + (text.substr(e).starts_with("e+") ? 2 : 1)));
    if (!exponent) return {.fault = kNoNumber};
    number.exponent += *exponent;
    text = text.substr(0, e);
  }

  const Notation notation = decimal != 0 ? Notation::kNeutral : NotationOf(text, has_exponent);
  if (decimal == 0) {
    decimal = notation == Notation::kComma || notation == Notation::kUnclearComma ? ',' : '.';
  }
  if (!ReadMantissa(text, decimal, number)) return {.fault = kNoNumber};
  if (type == Type::kInt && notation == Notation::kUnclearComma) {
    return {.fault =
                "can be read two ways; if the comma groups thousands, add the option "
                "decimal = \".\""};
  }
  NumberCell result =
      type == Type::kInt ? ToInteger(std::move(number), has_exponent)
                         : (IsDecimal(type) ? ToDecimal(std::move(number), type) : ToFloat(number));
  result.notation = notation;
  return result;
}

}  // namespace mvdb
