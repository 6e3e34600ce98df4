#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "base/text/source_text.h"

namespace mvdb {

/// Steps through the tokens of a program or of its evidence.
class MlnTokens {
 public:
  struct Token {
    enum class Kind : std::uint8_t { kEnd, kName, kNumber, kText, kMark };
    Kind kind = Kind::kEnd;
    /// A quoted text is without its quotes.
    std::string text;
    std::size_t at = 0;
    std::size_t end = 0;
    bool starts_line = false;
  };

  /// `source` must outlive this object.
  /// With `has_marked_variables`, `?x` is one name.
  explicit MlnTokens(const SourceText& source, bool has_marked_variables = false);

  const Token& current() const { return current_; }
  const Token& next() const { return next_; }
  std::size_t taken_end() const { return taken_end_; }
  bool AtEnd() const { return current_.kind == Token::Kind::kEnd; }
  bool Is(std::string_view spelling) const {
    return current_.kind != Token::Kind::kText && current_.text == spelling;
  }

  /// Goes on from an offset.
  void Seek(std::size_t at);
  Token Take();
  bool TakeIf(std::string_view spelling);
  void Expect(std::string_view spelling);
  std::string ExpectName(std::string_view what);
  /// A name, a number or a quoted text.
  Token ExpectTerm();
  void ExpectLineEnd() const;

  [[noreturn]] void Fail(std::size_t at, const std::string& cause) const;
  [[noreturn]] void FailExpecting(std::string_view what) const;
  /// "... are not supported", at the current token.
  [[noreturn]] void Refuse(std::string_view what) const;

 private:
  bool SkipBlanks();
  Token Scan();
  void ScanText(Token& token);

  const SourceText* source_;
  std::string_view text_;
  bool has_marked_variables_;
  std::size_t at_ = 0;
  std::size_t taken_end_ = 0;
  Token current_;
  Token next_;
};

}  // namespace mvdb
