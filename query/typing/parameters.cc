#include "query/typing/parameters.h"

#include <fmt/format.h>

#include <algorithm>

#include "base/text/text.h"
#include "base/types/cells.h"
#include "base/types/date_spelling.h"
#include "base/types/decimal.h"
#include "query/expressions/casts.h"

namespace mvdb {
namespace {

std::string SpellingOfValue(const Value& value) {
  const auto* text = std::get_if<std::string>(&value);
  return text != nullptr ? *text : ToLiteral(value);
}

}  // namespace

std::optional<Type> SpelledTypeOf(const Value& value) {
  constexpr int kLongestTyped = 6;
  const bool is_float = std::holds_alternative<double>(value);
  if (!is_float && !std::holds_alternative<std::string>(value)) return std::nullopt;
  constexpr std::size_t kLongestSpelling = 64;
  const std::string spelling = SpellingOfValue(value);
  if (spelling.size() > kLongestSpelling || std::ranges::none_of(spelling, IsDigit))
    return std::nullopt;
  const std::optional<Digits> digits = Digits::Of(Trim(spelling));
  if (!digits) {
    const std::optional<SpelledDate> date = SpelledDate::Of(spelling);
    if (!date) return std::nullopt;
    return date->time != 0 || date->zone_offset != 0 ? Type::kTimestamp : Type::kDate;
  }
  const int scale = is_float ? digits->least_scale() : std::max(0, -digits->exponent);
  const std::optional<Datum> units =
      scale <= (is_float ? kLongestTyped : kDecimalDigits) ? digits->Units(scale) : std::nullopt;
  return units && IsInRange(*units, Type::kDecimal) ? std::optional(DecimalType(scale))
                                                    : std::nullopt;
}

std::optional<Datum> CellOfSpelling(const Value& value, Type type) {
  if (std::holds_alternative<Missing>(value)) return kMissing;
  ArithmeticFault fault{};
  const Datum cell = CastText(SpellingOfValue(value), {Op::kCast, type}, fault);
  return cell == kMissing ? std::nullopt : std::optional(cell);
}

Error NoSuchValue(std::string_view text, Type type, const SourceText& source, std::size_t at) {
  return source.ErrorAt(
      at, {ErrorCode::kType, IsTemporal(type) ? "22007" : "22P02"},
      fmt::format("{} is not a value of the type {}{}", Quoted(text), Name(type),
                  IsTemporal(type) ? "; write it as 2024-03-01 or 2024-03-01 09:30:00" : ""));
}

Datum ConvertedParameter(const Program::ParameterUse& use, const Value& value,
                         const SourceText& source) {
  const Type type = use.type.value();
  if (const std::optional<Datum> cell = CellOfSpelling(value, type)) return *cell;
  throw NoSuchValue(SpellingOfValue(value), type, source, use.at);
}

}  // namespace mvdb
