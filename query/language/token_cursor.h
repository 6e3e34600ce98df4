#pragma once

#include <string>
#include <string_view>
#include <utility>

#include "base/text/text.h"
#include "query/language/lexer.h"

namespace mvdb {

/// The parser's place in the text, with one token of look-ahead.
class TokenCursor {
 public:
  explicit TokenCursor(const SourceText& source)
      : source_(&source), lexer_(source), current_(lexer_.Next()), next_(lexer_.Next()) {}

  const SourceText& source() const { return *source_; }
  const Token& current() const { return current_; }
  const Token& next() const { return next_; }

  /// Where the last token taken ends.
  std::size_t taken_end() const { return taken_end_; }

  Token Take() {
    taken_end_ = current_.at + current_.spelling.size();
    return std::exchange(current_, std::exchange(next_, lexer_.Next()));
  }

  bool TakeIf(std::string_view word) {
    if (!current_.Is(word)) return false;
    Take();
    return true;
  }

  /// Takes `word`, or fails with "expected `what`".
  void Expect(std::string_view word, std::string_view what) {
    if (!TakeIf(word)) FailExpecting(what);
  }

  Token Expect(Token::Kind kind, std::string_view what) {
    if (current_.kind != kind) FailExpecting(what);
    return Take();
  }

  [[noreturn]] void FailExpecting(std::string_view what, const std::string& advice = {}) const {
    const bool at_end = current_.kind == Token::Kind::kEnd;
    Fail(at_end ? taken_end_ : current_.at,
         "expected " + std::string(what) + ", found " +
             (at_end ? "the end of the text" : Quoted(current_.spelling)) + advice);
  }

  [[noreturn]] void Fail(std::size_t at, const std::string& cause) const {
    throw source_->ErrorAt(at, ErrorCode::kSyntax, cause);
  }

 private:
  const SourceText* source_;
  Lexer lexer_;
  Token current_;
  Token next_;
  std::size_t taken_end_ = 0;
};

}  // namespace mvdb
