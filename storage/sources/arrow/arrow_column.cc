#include "storage/sources/arrow/arrow_column.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <cstring>
#include <limits>

#include "base/text/text.h"
#include "base/types/calendar.h"
#include "base/types/cells.h"
#include "base/types/decimal.h"

namespace mvdb {
namespace {

constexpr std::int64_t kSecondsPerDay = 86'400;
constexpr std::int64_t kNanosPerSecond = 1'000'000'000;

/// A buffer need not be aligned.
template <typename Cell>
Cell CellAt(const void* buffer, std::int64_t at) {
  Cell cell;
  std::memcpy(&cell, static_cast<const char*>(buffer) + (at * std::int64_t{sizeof cell}),
              sizeof cell);
  return cell;
}

bool BitAt(const void* buffer, std::int64_t at) {
  return ((CellAt<std::uint8_t>(buffer, at / 8) >> (at % 8)) & 1) != 0;
}

/// Metadata is a count, and then keys and values in turn, each after its length.
std::string_view ExtensionOf(const ArrowSchema& schema) {
  const char* at = schema.metadata;
  const auto take_count = [&] { return CellAt<std::int32_t>(std::exchange(at, at + 4), 0); };
  const auto take_text = [&] {
    const auto size = static_cast<std::size_t>(take_count());
    return std::string_view(std::exchange(at, at + size), size);
  };
  for (std::int32_t count = at != nullptr ? take_count() : 0; count > 0; --count) {
    const std::string_view key = take_text();
    if (const std::string_view value = take_text(); key == "ARROW:extension:name") return value;
  }
  return {};
}

/// With the fewest digits that tell it from the other floats of 16 bits.
double HalfAsPrinted(std::uint16_t bits) {
  const int exponent = (bits >> 10) & 31;
  const int fraction = bits & 1023;
  const double sign = bits >> 15 != 0 ? -1 : 1;
  if (exponent == 31)
    return fraction != 0 ? std::nan("") : sign * std::numeric_limits<double>::infinity();
  const double step = std::ldexp(1, std::max(exponent, 1) - 25);
  const double value = step * (exponent == 0 ? fraction : 1024 + fraction);
  for (int digits = 1; value != std::floor(value); ++digits) {
    const double printed = ParseNumber<double>(fmt::format("{:.{}g}", value, digits)).value();
    if (std::abs(printed - value) < step / (fraction == 0 && printed < value ? 4 : 2))
      return sign * printed;
  }
  return sign * value;
}

/// A fraction of a second has 3, 6 or 9 digits.
std::string ClockText(std::int64_t nanos) {
  const std::int64_t seconds = nanos / kNanosPerSecond;
  std::string text = fmt::format("{:02}:{:02}:{:02}.{:09}", seconds / 3600, seconds / 60 % 60,
                                 seconds % 60, nanos % kNanosPerSecond);
  while (text.ends_with("000")) text.resize(text.size() - 3);
  if (text.ends_with('.')) text.pop_back();
  return text;
}

}  // namespace

bool IsNullAt(const ArrowArray& array, std::int64_t at) {
  return array.null_count != 0 && array.buffers[0] != nullptr && !BitAt(array.buffers[0], at);
}

ArrowColumn::ArrowColumn(const ArrowSchema& schema) : format_(schema.format) {
  ReadFormat(format_, ExtensionOf(schema));
  if (schema.dictionary != nullptr) values_ = std::make_unique<ArrowColumn>(*schema.dictionary);
}

void ArrowColumn::ReadFormat(std::string_view format, std::string_view extension) {
  struct Plain {
    std::string_view format;
    Kind kind;
    int width;
  };
  using enum Kind;
  constexpr auto kPlain = std::to_array<Plain>(
      {{"n", kNull},        {"b", kBool},        {"c", kSigned, 1},   {"s", kSigned, 2},
       {"i", kSigned, 4},   {"l", kSigned, 8},   {"C", kUnsigned, 1}, {"S", kUnsigned, 2},
       {"I", kUnsigned, 4}, {"L", kUnsigned, 8}, {"e", kFloat, 2},    {"f", kFloat, 4},
       {"g", kFloat, 8},    {"u", kText, 4},     {"z", kText, 4},     {"U", kText, 8},
       {"Z", kText, 8},     {"vu", kTextView},   {"vz", kTextView},   {"tdD", kDate, 4},
       {"tdm", kDate, 8},   {"tts", kTime, 4},   {"ttm", kTime, 4},   {"ttu", kTime, 8},
       {"ttn", kTime, 8}});
  if (const auto* plain = std::ranges::find(kPlain, format, &Plain::format);
      plain != kPlain.end()) {
    kind_ = plain->kind;
    width_ = plain->width;
  } else if (format.starts_with("ts") && format.size() >= 4) {
    kind_ = kTimestamp;
    width_ = 8;
    has_zone_ = format.size() > 4;
  } else if (format == "w:16" && extension == "arrow.uuid") {
    kind_ = kUuid;
  } else if (const std::vector<std::string> parts = SplitAtCommas(format_);
             format.starts_with("d:") && parts.size() > 1) {
    kind_ = kDecimal;
    scale_ = ParseNumber<int>(parts[1]).value_or(0);
    width_ = (parts.size() > 2 ? ParseNumber<int>(parts[2]).value_or(128) : 128) / 8;
  }
  // The number that an extension stores need not be its value: pandas counts months from 1970.
  if (!extension.empty() && extension != "arrow.bool8" && kind_ != kRefused &&
      type() != Type::kText) {
    kind_ = kRefused;
    format_ = extension;
  }
  if (kind_ >= kDate && format != "tdD")
    per_day_ = kSecondsPerDay * PowerOfTen(3 * static_cast<int>(std::min<std::size_t>(
                                                   std::string_view("smun").find(format[2]), 3)));
}

std::optional<Type> ArrowColumn::type() const {
  if (values_) return values_->type();
  switch (kind_) {
    case Kind::kRefused: return std::nullopt;
    case Kind::kBool: return Type::kBool;
    case Kind::kSigned:
    case Kind::kUnsigned: return Type::kInt;
    case Kind::kFloat: return Type::kFloat;
    case Kind::kDecimal:
      return scale_ <= kDecimalDigits ? DecimalType(std::max(scale_, 0)) : Type::kFloat;
    case Kind::kDate: return Type::kDate;
    case Kind::kTimestamp: return Type::kTimestamp;
    default: return Type::kText;
  }
}

std::string ArrowColumn::type_name() const {
  constexpr auto kNames =
      std::to_array<std::pair<std::string_view, std::string_view>>({{"+l", "list"},
                                                                    {"+L", "list"},
                                                                    {"+v", "list"},
                                                                    {"+w", "list"},
                                                                    {"+s", "struct"},
                                                                    {"+m", "map"},
                                                                    {"+u", "union"},
                                                                    {"+r", "run-end encoded"},
                                                                    {"tD", "duration"},
                                                                    {"ti", "interval"},
                                                                    {"w:", "fixed-size binary"}});
  if (values_) return values_->type_name();
  const auto* found =
      std::ranges::find_if(kNames, [&](const auto& own) { return format_.starts_with(own.first); });
  return found != kNames.end() ? std::string(found->second) : Quoted(format_);
}

std::int64_t ArrowColumn::IntegerAt(const ArrowArray& array, std::int64_t at) const {
  const void* cells = array.buffers[1];
  const bool has_sign = kind_ != Kind::kUnsigned;
  switch (width_) {
    case 1: return has_sign ? CellAt<std::int8_t>(cells, at) : CellAt<std::uint8_t>(cells, at);
    case 2: return has_sign ? CellAt<std::int16_t>(cells, at) : CellAt<std::uint16_t>(cells, at);
    case 4:
      return has_sign ? std::int64_t{CellAt<std::int32_t>(cells, at)}
                      : CellAt<std::uint32_t>(cells, at);
    default: return CellAt<std::int64_t>(cells, at);
  }
}

/// A view has its size, and then a short text itself, or else a prefix, a buffer and an offset.
std::string_view ArrowColumn::TextAt(const ArrowArray& array, std::int64_t at) const {
  constexpr std::size_t kLongestInline = 12;
  if (kind_ == Kind::kText) {
    const std::int64_t begin = IntegerAt(array, at);
    return {static_cast<const char*>(array.buffers[2]) + begin,
            static_cast<std::size_t>(IntegerAt(array, at + 1) - begin)};
  }
  const char* view = static_cast<const char*>(array.buffers[1]) + (16 * at);
  const std::size_t size = CellAt<std::uint32_t>(view, 0);
  if (size <= kLongestInline) return {view + 4, size};
  return {static_cast<const char*>(array.buffers[2 + CellAt<std::int32_t>(view, 2)]) +
              CellAt<std::int32_t>(view, 3),
          size};
}

void ArrowColumn::AddDecimal(const ArrowArray& array, std::int64_t at,
                             const CellAdder& adder) const {
  const __int128_t units =
      width_ <= 8 ? IntegerAt(array, at) : CellAt<__int128_t>(array.buffers[1], at * (width_ / 16));
  if (width_ > 16 && CellAt<__int128_t>(array.buffers[1], (2 * at) + 1) != (units < 0 ? -1 : 0))
    return adder.block->AddUnfit(adder.column, "this decimal", "has over 38 digits",
                                 {adder.line, adder.field});
  if (IsExactNumber(adder.type) && ScaleOf(adder.type) == scale_ &&
      units == static_cast<Datum>(units) && IsInRange(static_cast<Datum>(units), Type::kDecimal))
    return adder.block->AddValue(adder.column, static_cast<Datum>(units));
  const auto size = static_cast<__uint128_t>(units);
  std::string digits = fmt::format("{:0{}}", units < 0 ? -size : size, std::max(scale_, 0) + 1);
  scale_ > 0 ? digits.insert(digits.size() - static_cast<std::size_t>(scale_), ".")
             : digits.append(static_cast<std::size_t>(-scale_), '0');
  adder.AddDigits(units < 0 ? "-" + digits : digits);
}

/// What is not simply a cell goes by its text, so that it fares as it would in a file.
void ArrowColumn::AddTime(std::int64_t count, const CellAdder& adder) const {
  const std::int64_t part = (count % per_day_) + (count % per_day_ < 0 ? per_day_ : 0);
  const Datum day = (count / per_day_) - (count % per_day_ < 0 ? 1 : 0);
  const std::int64_t nanos = part * (kSecondsPerDay * kNanosPerSecond / per_day_);
  if (kind_ == Kind::kTime) return adder.AddText(ClockText(nanos));
  if (!IsInRange(day, Type::kDate))
    return adder.block->AddUnfit(adder.column, std::to_string(count),
                                 "lies outside the years 1 to 9999", {adder.line, adder.field});
  if (adder.type == Type::kDate && nanos == 0) return adder.block->AddValue(adder.column, day);
  if (adder.type == Type::kTimestamp && nanos % 1000 == 0)
    return adder.block->AddValue(adder.column, (day * kMicrosPerDay) + (nanos / 1000));
  adder.AddText(nanos == 0 && !has_zone_ ? DateText(day)
                                         : fmt::format("{} {}{}", DateText(day), ClockText(nanos),
                                                       has_zone_ ? "+00:00" : ""));
}

void ArrowColumn::Add(const ArrowArray& array, std::int64_t row, const CellAdder& adder) const {
  const std::int64_t at = array.offset + row;
  if (kind_ == Kind::kNull || IsNullAt(array, at)) return adder.AddMissing();
  const void* cells = array.buffers[1];
  switch (kind_) {
    case Kind::kBool: return adder.AddInteger(BitAt(cells, at) ? 1 : 0);
    case Kind::kSigned:
    case Kind::kUnsigned: {
      const std::int64_t value = IntegerAt(array, at);
      if (values_ && (value < 0 || value >= array.dictionary->length))
        return adder.block->AddUnfit(adder.column, std::to_string(value),
                                     "is no place in its dictionary", {adder.line, adder.field});
      if (values_) return values_->Add(*array.dictionary, value, adder);
      return value < 0 && kind_ == Kind::kUnsigned
                 ? adder.AddDigits(std::to_string(static_cast<std::uint64_t>(value)))
                 : adder.AddInteger(value);
    }
    case Kind::kFloat:
      if (width_ == 8) return adder.AddFloat(CellAt<double>(cells, at));
      return adder.AddFloat(width_ == 4 ? AsPrinted(CellAt<float>(cells, at))
                                        : HalfAsPrinted(CellAt<std::uint16_t>(cells, at)));
    case Kind::kDecimal: return AddDecimal(array, at, adder);
    case Kind::kText:
    case Kind::kTextView: return adder.AddText(TextAt(array, at));
    case Kind::kUuid: {
      std::string text =
          fmt::format("{:02x}", fmt::join(CellAt<std::array<std::uint8_t, 16>>(cells, at), ""));
      for (const std::size_t dash : {20U, 16U, 12U, 8U}) text.insert(dash, "-");
      return adder.AddText(text);
    }
    default: return AddTime(IntegerAt(array, at), adder);
  }
}

}  // namespace mvdb
