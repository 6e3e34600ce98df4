#include "net/postgres/wire/values.h"

#include <fmt/format.h>

#include <bit>
#include <cmath>

#include "base/text/text.h"
#include "base/types/array_text.h"
#include "base/types/calendar.h"
#include "base/types/cells.h"
#include "base/types/date_spelling.h"
#include "base/types/decimal.h"
#include "net/postgres/wire/wire.h"

namespace mvdb::postgres {
namespace {

/// PostgreSQL counts from 2000-01-01.
constexpr Datum kEpochDay = 10'957;
/// A numeric has digits of the base 10,000, and one of these signs.
constexpr std::size_t kGroupSize = 4;
constexpr std::uint16_t kNegative = 0x4000;

Error NoValue(std::string_view text, const PostgresType& type) {
  return Refused(IsTemporal(type.own) ? "22007" : "22P02",
                 fmt::format("{} is not a value of the type {}", Quoted(text), type.long_name));
}

void AppendFloat(double number, bool may_have_exponent, std::string& out) {
  if (std::isinf(number)) return void(out += number > 0 ? "Infinity" : "-Infinity");
  const bool is_plain =
      !may_have_exponent || number == 0 || (std::abs(number) >= 1e-4 && std::abs(number) < 1e15);
  std::array<char, 400> text;  // NOLINT(cppcoreguidelines-pro-type-member-init)
  out.append(text.data(),
             std::to_chars(text.begin(), text.end(), number,
                           is_plain ? std::chars_format::fixed : std::chars_format::scientific)
                 .ptr);
}

void AppendNumeric(std::string_view text, std::string& out) {
  const bool is_negative = text.starts_with('-');
  text.remove_prefix(is_negative ? 1 : 0);
  if (text == "Infinity")
    return AppendInteger<std::uint64_t>(is_negative ? 0xf0000000 : 0xd0000000, out);
  const std::size_t point = std::min(text.find('.'), text.size());
  const std::string_view fraction = text.substr(std::min(point + 1, text.size()));
  const auto padding = [](std::size_t size) {
    return std::string((kGroupSize - size % kGroupSize) % kGroupSize, '0');
  };
  const std::string all = fmt::format("{}{}{}{}", padding(point), text.substr(0, point), fraction,
                                      padding(fraction.size()));
  std::string_view digits = all;
  auto weight = static_cast<std::int16_t>(((point + kGroupSize - 1) / kGroupSize) - 1);
  for (; digits.starts_with("0000"); --weight) digits.remove_prefix(kGroupSize);
  while (digits.ends_with("0000")) digits.remove_suffix(kGroupSize);
  AppendInteger(static_cast<std::uint16_t>(digits.size() / kGroupSize), out);
  AppendInteger<std::int16_t>(digits.empty() ? 0 : weight, out);
  AppendInteger<std::uint16_t>(is_negative && !digits.empty() ? kNegative : 0, out);
  AppendInteger(static_cast<std::uint16_t>(fraction.size()), out);
  for (; !digits.empty(); digits.remove_prefix(kGroupSize))
    AppendInteger(ParseNumber<std::uint16_t>(digits.substr(0, kGroupSize)).value(), out);
}

std::string ReadNumeric(FieldReader& fields) {
  constexpr int kMostGroups = 100;
  const int count = fields.Read<std::uint16_t>();
  const int weight = fields.Read<std::int16_t>();
  const auto sign = fields.Read<std::uint16_t>();
  const std::size_t scale = fields.Read<std::uint16_t>();
  if ((sign != 0 && sign != kNegative) || std::abs(weight) > kMostGroups ||
      scale > kGroupSize * kMostGroups)
    throw Refused("22003", "a numeric is not a number, or is out of range");
  std::string whole = "0";
  std::string fraction(weight < -1 ? kGroupSize * static_cast<std::size_t>(-1 - weight) : 0, '0');
  for (int i = 0; i < std::max(count, weight + 1); ++i) {
    const int group = i < count ? fields.Read<std::uint16_t>() : 0;
    if (group > 9999) throw Refused("22P03", "a numeric has an invalid digit");
    (i <= weight ? whole : fraction) += fmt::format("{:04}", group);
  }
  whole.erase(0, std::min(whole.find_first_not_of('0'), whole.size() - 1));
  fraction.resize(scale, '0');
  return fmt::format("{}{}{}{}", sign == kNegative ? "-" : "", whole, scale > 0 ? "." : "",
                     fraction);
}

Value ReadTemporal(Type type, Datum count) {
  const Datum epoch = type == Type::kDate ? kEpochDay : kEpochDay * kMicrosPerDay;
  Datum cell = 0;
  if (__builtin_add_overflow(count, epoch, &cell) || !IsInRange(cell, type))
    throw Refused("22008", "a date lies outside the years 1 to 9999");
  return CellValue(cell, type);
}

Value ReadBinary(FieldReader& fields, const PostgresType& type) {
  switch (type.own) {
    case Type::kInt:
      if (type.size == 2) return std::int64_t{fields.Read<std::int16_t>()};
      if (type.name == "oid") return std::int64_t{fields.Read<Oid>()};
      return type.size == 4 ? fields.Read<std::int32_t>() : fields.Read<std::int64_t>();
    case Type::kFloat:
      return type.size == 4 ? std::bit_cast<float>(fields.Read<std::uint32_t>())
                            : std::bit_cast<double>(fields.Read<std::uint64_t>());
    case Type::kBool: return std::int64_t{fields.Read<char>() != 0 ? 1 : 0};
    case Type::kDate: return ReadTemporal(type.own, fields.Read<std::int32_t>());
    case Type::kTimestamp: return ReadTemporal(type.own, fields.Read<std::int64_t>());
    default: return ReadNumeric(fields);
  }
}

/// Only a `timestamptz` heeds its zone. JDBC sends one with every date and timestamp.
std::optional<Value> ParseTemporal(std::string_view text, const PostgresType& type) {
  constexpr std::size_t kDateSize = 10;
  if (text.size() > kDateSize + 1 && text[kDateSize] == ' ' &&
      (text[kDateSize + 1] == '+' || text[kDateSize + 1] == '-'))
    text = text.substr(0, kDateSize);
  std::optional<SpelledDate> date = SpelledDate::Of(text);
  if (!date) return std::nullopt;
  if (type.name != "timestamptz") date->zone_offset = 0;
  const Datum cell = date->OnlyCell(type.own);
  return cell == kMissing ? std::nullopt : std::optional(CellValue(cell, type.own));
}

std::optional<Value> ParseText(std::string_view text, const PostgresType& type) {
  const std::string_view number =
      text.starts_with('+') && !text.starts_with("+-") ? text.substr(1) : text;
  switch (type.own) {
    case Type::kInt: return ParseNumber<std::int64_t>(number);
    case Type::kFloat: return ParseNumber<double>(number);
    case Type::kBool:
      if (const std::optional<bool> truth = ParseBool(text)) return std::int64_t{*truth ? 1 : 0};
      return std::nullopt;
    case Type::kDate:
    case Type::kTimestamp: return ParseTemporal(text, type);
    default: return Digits::Of(number) ? std::optional<Value>(std::string(number)) : std::nullopt;
  }
}

std::string ReadArray(std::string_view bytes, const PostgresType& item_type) {
  FieldReader fields(bytes);
  const auto dimensions = fields.Read<std::int32_t>();
  if (dimensions != 0 && dimensions != 1) throw Unsupported("an array of arrays");
  fields.Bytes(8);
  std::uint32_t count = dimensions == 0 ? 0 : fields.Read<std::uint32_t>();
  fields.Bytes(dimensions == 0 ? 0 : 4);
  std::vector<Value> items;
  for (; count > 0; --count) {
    const std::optional<std::string_view> item = fields.Counted();
    Value& text = items.emplace_back();
    if (item)
      AppendText(Decode(*item, item_type.oid, true), item_type.own, text.emplace<std::string>());
  }
  fields.RequireEnd();
  return ArrayText(items);
}

}  // namespace

void AppendText(const Value& value, Type type, std::string& out) {
  if (const auto* integer = std::get_if<std::int64_t>(&value)) {
    out += type == Type::kBool ? (*integer != 0 ? "t" : "f") : fmt::format_int(*integer).c_str();
  } else if (const auto* number = std::get_if<double>(&value)) {
    AppendFloat(*number, !IsDecimal(type), out);
  } else {
    const std::size_t begin = out.size();
    out += std::get<std::string>(value);
    if (type == Type::kTimestamp) out[out.find('T', begin)] = ' ';
  }
}

void AppendBinary(const Value& value, Type type, std::string& out) {
  const auto since_epoch = [&] {
    return SpelledDate::Of(std::get<std::string>(value)).value().OnlyCell(type);
  };
  switch (type) {
    case Type::kInt: return AppendInteger(std::get<std::int64_t>(value), out);
    case Type::kFloat:
      return AppendInteger(std::bit_cast<std::uint64_t>(std::get<double>(value)), out);
    case Type::kText: return void(out += std::get<std::string>(value));
    case Type::kBool: return AppendInteger(static_cast<char>(std::get<std::int64_t>(value)), out);
    case Type::kDate:
      return AppendInteger(static_cast<std::int32_t>(since_epoch() - kEpochDay), out);
    case Type::kTimestamp: return AppendInteger(since_epoch() - (kEpochDay * kMicrosPerDay), out);
    default: {
      std::string text;
      AppendText(value, type, text);
      AppendNumeric(text, out);
    }
  }
}

void DeclareType(Oid oid, const std::string& name, Request& request) {
  const PostgresType* item = sql::FindPostgresType(&PostgresType::array_oid, oid);
  const PostgresType* type =
      item != nullptr ? item : sql::FindPostgresType(&PostgresType::oid, oid);
  if (type != nullptr && type->own != Type::kText)
    request.param_types[item != nullptr ? name + "[]" : name] = type->own;
}

Value Decode(std::string_view bytes, Oid oid, bool is_binary) {
  const PostgresType* type = sql::FindPostgresType(&PostgresType::oid, oid);
  if (type == nullptr && is_binary && oid != kUnknownOid) {
    const PostgresType* item_type = sql::FindPostgresType(&PostgresType::array_oid, oid);
    if (item_type == nullptr)
      throw Unsupported(fmt::format("a binary value of the type with the oid {}", oid));
    return ReadArray(bytes, *item_type);
  }
  if (type == nullptr || type->own == Type::kText) {
    RequireText(bytes);
    return std::string(bytes);
  }
  FieldReader fields(bytes);
  const std::optional<Value> value =
      is_binary ? ReadBinary(fields, *type) : ParseText(Trim(bytes), *type);
  if (!value) throw NoValue(bytes, *type);
  if (is_binary) fields.RequireEnd();
  if (const auto* number = std::get_if<double>(&*value); number != nullptr && std::isnan(*number))
    throw Unsupported("NaN");
  if (type->own == Type::kDecimal &&
      !IsInRange(Digits::Of(std::get<std::string>(*value))->Units(0).value_or(kMissing),
                 Type::kDecimal))
    throw Refused("22003", "a numeric has at most 18 digits before its point");
  if (*value == Value(kMissing))
    throw Refused("22003", "this one integer is reserved for a missing value");
  return *value;
}

}  // namespace mvdb::postgres
