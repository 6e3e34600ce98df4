#include "engine/output/json_writer.h"

#include <fmt/core.h>

#include <cmath>

#include "base/text/text.h"
#include "base/text/unicode.h"
#include "base/types/cells.h"
#include "engine/output/number_text.h"

namespace mvdb {

void JsonWriter::Write(std::string_view text) {
  if (!IsValidUtf8(text)) return Write(Sanitized(text));
  Raw("\"");
  std::size_t plain = 0;
  for (std::size_t i = 0; i < text.size(); ++i) {
    const char c = text[i];
    if (c != '"' && c != '\\' && !IsControl(c)) continue;
    *out_ += text.substr(plain, i - plain);
    plain = i + 1;
    if (c == '\n') {
      *out_ += "\\n";
    } else {
      *out_ += IsControl(c) ? fmt::format("\\u{:04x}", static_cast<int>(c)) : std::string{'\\', c};
    }
  }
  *out_ += text.substr(plain);
  *out_ += '"';
}

void JsonWriter::Write(double number) {
  if (std::isnan(number)) return Raw("null");
  if (std::isinf(number)) return Raw(number > 0 ? "1e999" : "-1e999");
  WriteNumber(number);
}

void JsonWriter::Write(std::span<const Value> values, std::span<const Type> types) {
  Array([&] {
    for (std::size_t i = 0; i < values.size(); ++i) Write(values[i], types[i]);
  });
}

void JsonWriter::Write(const Value& value, Type type) {
  type == Type::kBool || IsDecimal(type) ? Raw(TypedLiteral(value, type)) : Write(value);
}

void JsonWriter::Write(const Value& value) {
  // A whole float keeps its ".0", so that a column has one type.
  std::array<char, kNumberChars> digits;
  if (char* end = SpellNumber(value, digits.data())) return Raw({digits.data(), end});
  if (const auto* text = std::get_if<std::string>(&value)) return Write(*text);
  const auto* number = std::get_if<double>(&value);
  number != nullptr ? Write(*number) : Raw("null");
}

}  // namespace mvdb
