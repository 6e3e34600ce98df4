#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>

#include "base/text/source_text.h"

namespace mvdb {

struct Token {
  enum class Kind : std::uint8_t { kEnd, kName, kParameter, kInteger, kFloat, kText, kSymbol };

  Kind kind = Kind::kEnd;
  std::size_t at = 0;
  std::string_view spelling;
  /// A name without its `$`, or a text without its quotes and escapes.
  std::string value;

  /// Whether this is the given symbol or word.
  bool Is(std::string_view word) const { return spelling == word; }
};

/// Splits valid UTF-8 into tokens, skipping spaces and comments.
class Lexer {
 public:
  explicit Lexer(const SourceText& source) : source_(&source), text_(source.text) {}

  Token Next();

 private:
  char Peek(std::size_t ahead = 0) const {
    return at_ + ahead < text_.size() ? text_[at_ + ahead] : '\0';
  }
  void SkipBlank();
  bool TakeNameCharacter();
  std::string ScanName();
  Token::Kind ScanNumber();
  std::string ScanText();
  void ScanEscape(std::string& text);
  void ScanSymbol();
  [[noreturn]] void Fail(std::size_t at, const std::string& cause) const;

  const SourceText* source_;
  std::string_view text_;
  std::size_t at_ = 0;
};

}  // namespace mvdb
