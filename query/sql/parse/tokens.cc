#include "query/sql/parse/tokens.h"

#include <algorithm>
#include <utility>

#include "base/text/text.h"

namespace mvdb::sql {
namespace {

constexpr std::size_t kNoEnd = std::string_view::npos;

std::size_t EndOfWord(std::string_view text, std::size_t at, bool has_dollars) {
  while (at < text.size() && (IsInWord(text[at]) || (has_dollars && text[at] == '$'))) ++at;
  return at;
}

std::size_t EndOfQuote(std::string_view text, std::size_t at, bool has_escapes) {
  const char quote = text[at];
  for (++at; at < text.size(); ++at) {
    if (text[at] == quote && (at + 1 == text.size() || text[at + 1] != quote)) return at + 1;
    if (text[at] == quote || (has_escapes && text[at] == '\\')) ++at;
  }
  return kNoEnd;
}

/// Comments nest.
std::size_t EndOfComment(std::string_view text, std::size_t at) {
  for (std::size_t depth = 0; at < text.size(); ++at) {
    if (text.substr(at, 2) != "/*" && text.substr(at, 2) != "*/") continue;
    depth = text[at++] == '/' ? depth + 1 : depth - 1;
    if (depth == 0) return at + 1;
  }
  return kNoEnd;
}

std::pair<Token::Kind, std::size_t> ScanToken(std::string_view text, std::size_t at) {
  using enum Token::Kind;
  const char c = text[at];
  if (c == '"' || c == '\'')
    return {c == '"' ? kQuotedWord : kLiteral, EndOfQuote(text, at, false)};
  if ((c == 'e' || c == 'E') && text.substr(at + 1).starts_with('\''))
    return {kLiteral, EndOfQuote(text, at + 1, true)};
  if (IsInWord(c)) return {IsDigit(c) ? kLiteral : kWord, EndOfWord(text, at, true)};
  if (c != '$') return {kSymbol, at + 1};
  const std::size_t end = EndOfWord(text, at + 1, false);
  if (!text.substr(end).starts_with('$') || IsDigit(text[at + 1]))
    return {end > at + 1 ? kParameter : kSymbol, end};
  const std::string_view tag = text.substr(at, end + 1 - at);
  const std::size_t closing = text.find(tag, end + 1);
  return {kLiteral, closing == kNoEnd ? kNoEnd : closing + tag.size()};
}

/// What lies between two brackets.
struct Bracket {
  /// Set operations and joins, each of which nests all before it.
  std::size_t chain = 0;
  /// For the item of a list, or the operand of AND or OR, that is being read: its tokens, and its
  /// deepest bracket.
  std::size_t run = 0;
  std::size_t inner = 0;
  std::size_t deepest_item = 0;
  bool awaits_and = false;

  std::size_t depth() const { return 1 + chain + std::max(deepest_item, run + inner); }

  void Add(const Token& token) {
    const bool is_link =
        token.Is("union") || token.Is("intersect") || token.Is("except") || token.Is("join");
    awaits_and = awaits_and || token.Is("between");
    chain += is_link ? 1 : 0;
    if (is_link || token.Is(",") || token.Is("or") || token.Is("when") ||
        (token.Is("and") && !std::exchange(awaits_and, false))) {
      deepest_item = std::max(deepest_item, std::exchange(run, 0) + std::exchange(inner, 0));
    } else {
      ++run;
    }
  }
};

}  // namespace

bool IsInWord(char c) {
  return IsAsciiLetter(c) || IsDigit(c) || c == '_' || (c & 0x80) != 0;
}

bool Token::Is(std::string_view word) const {
  return (kind == Kind::kWord || kind == Kind::kSymbol) && spelling.size() == word.size() &&
         AsciiLower(spelling) == word;
}

std::optional<Token> NextToken(std::string_view text, std::size_t& at) {
  while (at < text.size()) {
    const std::size_t begin = at;
    if (IsSpace(text[at])) {
      ++at;
    } else if (text.substr(at, 2) == "--") {
      at = std::min(text.find_first_of("\r\n", at), text.size());
    } else if (text.substr(at, 2) == "/*") {
      at = EndOfComment(text, at);
      if (at == kNoEnd) return Token{Token::Kind::kUnclosed, begin, text.substr(begin)};
    } else {
      const auto [kind, end] = ScanToken(text, at);
      at = end;
      return Token{end == kNoEnd ? Token::Kind::kUnclosed : kind, begin,
                   text.substr(begin, end - begin)};
    }
  }
  return std::nullopt;
}

std::vector<Token> Tokenise(std::string_view text, std::size_t most) {
  std::vector<Token> tokens;
  std::size_t at = 0;
  for (std::optional<Token> token; tokens.size() < most && (token = NextToken(text, at));)
    tokens.push_back(*token);
  return tokens;
}

const Token* FindTooDeep(std::span<const Token> tokens, std::size_t most) {
  std::vector<Bracket> open(1);
  for (const Token& token : tokens) {
    // After a point or AS, a keyword is a name.
    const bool is_name = token.kind == Token::Kind::kWord && &token != tokens.data() &&
                         ((&token - 1)->Is(".") || (&token - 1)->Is("as"));
    if (is_name) {
      ++open.back().run;
    } else if (token.Is("(") || token.Is("[") || token.Is("case")) {
      open.emplace_back();
    } else if ((token.Is(")") || token.Is("]") || token.Is("end")) && open.size() > 1) {
      const std::size_t depth = open.back().depth();
      open.pop_back();
      open.back().inner = std::max(open.back().inner, depth);
    } else {
      open.back().Add(token);
    }
    if (open.size() + open.back().depth() > most) return &token;
  }
  return nullptr;
}

}  // namespace mvdb::sql
