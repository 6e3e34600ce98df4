#include "query/sql/literals.h"

#include <algorithm>
#include <cmath>

#include "base/text/text.h"
#include "query/sql/check_sql.h"
#include "query/sql/parse/tokens.h"
#include "query/typing/parameters.h"

namespace mvdb::sql {
namespace {

bool IsComparedWithColumn(std::span<const Token> before, const Token* next) {
  const auto is_comparator = [](const Token& token) {
    return token.Is("=") || token.Is("<") || token.Is(">");
  };
  if (before.size() < 2 || !is_comparator(before.back())) return false;
  const Token* left = &before[before.size() - 2];
  if (before.size() > 2 &&
      (left->Is("<") || left->Is("!") || (left->Is(">") && before.back().Is("="))))
    --left;
  return (left->kind == Token::Kind::kWord || left->kind == Token::Kind::kQuotedWord) &&
         (next == nullptr || next->kind == Token::Kind::kWord || next->Is(")") || next->Is(","));
}

/// A parameter differs from a literal in three ways: 0 and 1 may be bools, infinity may meet a
/// decimal, and a time of day is never dropped.
std::optional<Value> ValueLikeParameter(std::string_view spelling) {
  if (const auto number = ParseNumber<std::int64_t>(spelling))
    return *number > 1 ? std::optional<Value>(*number) : std::nullopt;
  if (!spelling.starts_with('\'') || spelling.find('\'', 1) + 1 != spelling.size())
    return std::nullopt;
  const Value text = std::string(spelling.substr(1, spelling.size() - 2));
  const bool is_infinite =
      std::isinf(ParseNumber<double>(Trim(std::get<std::string>(text))).value_or(0));
  return is_infinite || SpelledTypeOf(text) == Type::kTimestamp ? std::nullopt
                                                                : std::optional(text);
}

}  // namespace

std::optional<Request> WithoutLiterals(const Request& request) {
  const std::string_view text = request.query;
  if (!request.params.empty() || !IsSql(text)) return std::nullopt;
  const std::vector<Token> tokens = Tokenise(text);
  Request general = request;
  general.query.clear();
  std::vector<std::string_view> spellings;
  std::size_t copied = 0;
  for (std::size_t i = 0; i < tokens.size(); ++i) {
    const Token& token = tokens[i];
    if (token.kind == Token::Kind::kParameter) return std::nullopt;
    if (token.kind != Token::Kind::kLiteral ||
        !IsComparedWithColumn(std::span(tokens).first(i),
                              i + 1 < tokens.size() ? &tokens[i + 1] : nullptr))
      continue;
    std::optional<Value> value = ValueLikeParameter(token.spelling);
    if (!value) continue;
    const auto place = std::ranges::find(spellings, token.spelling) - spellings.begin();
    if (place == std::ssize(spellings)) spellings.push_back(token.spelling);
    const std::string name = std::to_string(place + 1);
    general.params[name] = *std::move(value);
    general.query.append(text.substr(copied, token.at - copied))
        .append("$")
        .append(name)
        .append(" ");
    copied = token.at + token.spelling.size();
  }
  general.query += text.substr(copied);
  return spellings.empty() ? std::nullopt : std::optional(std::move(general));
}

}  // namespace mvdb::sql
