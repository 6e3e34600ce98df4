#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string_view>
#include <vector>

// What must be known of a statement before PostgreSQL's parser sees it, or that its tree leaves
// out.

namespace mvdb::sql {

struct Token {
  enum class Kind : std::uint8_t { kWord, kQuotedWord, kParameter, kLiteral, kSymbol, kUnclosed };

  Kind kind = Kind::kSymbol;
  std::size_t at = 0;
  std::string_view spelling;

  /// Whether it is this symbol, or this lower-case word in any case.
  bool Is(std::string_view word) const;
};

/// Whether a byte may be part of a name, in SQL as in rules.
bool IsInWord(char c);

/// The first from `at` on, which it moves past it.
std::optional<Token> NextToken(std::string_view text, std::size_t& at);

/// Without spaces and comments, and no more than `most`. A quote or a comment that does not end is
/// the last.
std::vector<Token> Tokenise(std::string_view text, std::size_t most = ~std::size_t{0});

/// The first token at which the parse tree may be deeper than `most`, or null.
const Token* FindTooDeep(std::span<const Token> tokens, std::size_t most);

}  // namespace mvdb::sql
