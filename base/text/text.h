#pragma once

#include <charconv>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

// Small helpers for text in messages, settings and file formats.

namespace mvdb {

constexpr bool IsDigit(char c) {
  return c >= '0' && c <= '9';
}
constexpr bool IsAsciiLetter(char c) {
  return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z');
}
constexpr bool IsSpace(char c) {
  return c == ' ' || (c >= '\t' && c <= '\r');
}
constexpr bool IsControl(char c) {
  return static_cast<unsigned char>(c) < 0x20 || c == 0x7f;
}
constexpr bool IsContinuationByte(char c) {
  return (static_cast<unsigned char>(c) & 0xc0) == 0x80;
}

/// The number of code points in valid UTF-8.
std::size_t CountCharacters(std::string_view text);

std::string AsciiLower(std::string_view text);
std::string_view Trim(std::string_view text);

/// The items of a flag or a setting that lists several, each trimmed.
std::vector<std::string> SplitAtCommas(const std::string& list);

/// `text` with control characters written as escapes, so that it is safe on a terminal.
std::string Printable(std::string_view text);

/// Users' text as a message quotes it: printable, in single quotes, and cut when long.
std::string Quoted(std::string_view text);

/// The shortest digits that give the number back, always with a point or an exponent, which is
/// used below 0.0001 and from 1e16 on.
std::string FloatText(double number);

/// 1234567 as "1,234,567".
std::string WithCommas(std::uint64_t number);

/// "1 row", "2,000 rows".
std::string Counted(std::uint64_t number, std::string_view noun);

/// 1572864 as "1.5 MiB".
std::string FormatBytes(std::uint64_t bytes);

/// The number that all of `text` spells, if it spells one in range.
template <typename Number>
std::optional<Number> ParseNumber(std::string_view text) {
  Number number{};
  const char* const begin = std::to_address(text.begin());
  const char* const end = std::to_address(text.end());
  const auto [stop, status] = std::from_chars(begin, end, number);
  if (status != std::errc() || stop != end) return std::nullopt;
  return number;
}

}  // namespace mvdb
