#include "mvdb/value.h"

#include <array>
#include <charconv>

#include "base/text/text.h"
#include "base/types/cells.h"

namespace mvdb {

std::string_view Name(Type type) {
  static const std::vector<std::string> kNames = [] {
    std::vector<std::string> names{"int", "float", "text", "bool", "date", "timestamp"};
    for (int scale = 0; scale <= kDecimalDigits; ++scale)
      names.push_back("decimal(" + std::to_string(scale) + ")");
    return names;
  }();
  return type == kIntervalType ? std::string_view("interval")
                               : kNames.at(static_cast<std::size_t>(type));
}

std::string FormatDouble(double number) {
  std::array<char, 32> buffer{};
  return {buffer.data(), std::to_chars(buffer.begin(), buffer.end(), number).ptr};
}

std::string ToLiteral(const Value& value) {
  if (const auto* integer = std::get_if<std::int64_t>(&value)) return std::to_string(*integer);
  if (const auto* number = std::get_if<double>(&value)) {
    const std::string text = FormatDouble(*number);
    return text.find_first_of(".en") == std::string::npos ? text + ".0" : text;
  }
  if (const auto* text = std::get_if<std::string>(&value)) {
    std::string escaped;
    for (const char c : *text) {
      if (c == '"' || c == '\\') escaped += '\\';
      escaped += c;
    }
    return '"' + Printable(escaped) + '"';
  }
  return "null";
}

std::string ToLiteral(std::string_view relation, std::span<const Value> values) {
  std::string text = std::string(relation) + "(";
  for (std::size_t i = 0; i < values.size(); ++i) {
    text += (i == 0 ? "" : ", ") + ToLiteral(values[i]);
  }
  return text + ")";
}

}  // namespace mvdb
