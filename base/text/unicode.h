#pragma once

#include <cstddef>
#include <string>
#include <string_view>

// Unicode through ICU. All text inside mvdb is UTF-8 in normalisation form C, so composed and
// decomposed accents are the same text.

namespace mvdb {

bool IsAscii(std::string_view text);

/// The length of the longest prefix that is valid UTF-8.
std::size_t ValidUtf8Prefix(std::string_view text);
inline bool IsValidUtf8(std::string_view text) {
  return ValidUtf8Prefix(text) == text.size();
}

/// `text` with U+FFFD for each byte that is not UTF-8.
std::string Sanitized(std::string_view text);

/// Reads the code point at `at` and moves past it. Negative for a malformed sequence.
int NextCodePoint(std::string_view text, std::size_t& at);
void AppendCodePoint(std::string& text, int code_point);

/// Whether a code point beyond ASCII may be part of a name.
bool IsNameCodePoint(int code_point);
bool IsSpaceCodePoint(int code_point);

/// The columns that `text` takes on a terminal.
std::size_t DisplayWidth(std::string_view text);

// These take valid UTF-8.
std::string ToNfc(std::string_view text);
std::string ToLower(std::string_view text);
std::string ToUpper(std::string_view text);

/// Folds case one code point at a time, so the number of characters stays the same.
std::string FoldCase(std::string_view text);

}  // namespace mvdb
