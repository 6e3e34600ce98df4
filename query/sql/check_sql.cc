#include "query/sql/check_sql.h"

#include <algorithm>
#include <array>
#include <utility>

#include "base/text/text.h"
#include "config/setting_table.h"
#include "query/language/parser.h"
#include "query/rewrite/rewrite.h"
#include "query/sql/bind/binder.h"
#include "query/sql/lower/lowering.h"

namespace mvdb {
namespace {

constexpr auto kSqlVerbs = std::to_array<std::string_view>(
    {"select", "with",    "values",   "table",      "insert",  "update",   "delete", "merge",
     "create", "alter",   "drop",     "truncate",   "copy",    "explain",  "set",    "show",
     "begin",  "commit",  "rollback", "grant",      "prepare", "execute",  "call",   "do",
     "start",  "end",     "abort",    "savepoint",  "release", "declare",  "fetch",  "move",
     "close",  "reset",   "discard",  "deallocate", "listen",  "unlisten", "notify", "lock",
     "vacuum", "analyze", "comment",  "revoke"});

bool ParsesAsRules(std::string_view text) {
  Settings settings;
  settings.max_nesting = kMostNesting;
  try {
    Parse({"", std::string(text)}, settings);
    return true;
  } catch (const Error& error) {
    if (error.code() != ErrorCode::kSyntax && error.code() != ErrorCode::kLimit) throw;
    return false;
  }
}

}  // namespace

bool IsSql(std::string_view text) {
  const std::vector<sql::Token> start = sql::Tokenise(text, 3);
  if (start.empty()) return Trim(text).starts_with("--");
  if (!start[0].Is("(") &&
      std::ranges::none_of(kSqlVerbs, [&](std::string_view verb) { return start[0].Is(verb); }))
    return false;
  if (start[0].Is("table") && start.size() == 3 && start[2].Is("(")) return false;
  // A rule's name may end in primes, and a comment may follow it. Its comments do not nest.
  const bool may_be_rule = text.find("/*") != std::string_view::npos ||
                           (start.size() > 1 && (start[1].Is("(") || start[1].Is("/") ||
                                                 start[1].spelling.starts_with('\'')));
  if (!may_be_rule) return true;
  if (ParsesAsRules(text)) return false;
  const std::vector<sql::Token> all = sql::Tokenise(text);
  return std::ranges::adjacent_find(all, [](const sql::Token& one, const sql::Token& next) {
           return one.Is(":") && next.Is("-");
         }) == all.end();
}

std::vector<std::string> SplitSql(std::string_view text) {
  // Padding every statement of a long script would take quadratic space.
  constexpr std::size_t kMostPadding = 4096;
  std::vector<std::string> statements;
  std::string padding;
  std::size_t begin = 0;
  bool is_empty = true;
  const auto close = [&](std::size_t end) {
    const std::string_view own = text.substr(begin, end - begin);
    if (!std::exchange(is_empty, true))
      statements.push_back((padding.size() <= kMostPadding ? padding : "") + std::string(own));
    for (const char c : own) {
      if (c == '\n') padding.erase(padding.find_last_not_of(' ') + 1);
      if ((c & 0xc0) != 0x80) padding += c == '\n' ? c : ' ';
    }
    padding += ' ';
    begin = end + 1;
  };
  for (const sql::Token& token : sql::Tokenise(text))
    token.Is(";") ? close(token.at) : void(is_empty = false);
  close(text.size());
  return statements;
}

Program CheckSql(SourceText source, std::span<const Relation> stored, std::size_t model_count,
                 Parameters parameters, const Settings& settings) {
  Program program{.source = std::move(source),
                  .first_relation = static_cast<std::uint32_t>(stored.size())};
  const sql::ParseTree tree(program.source);
  tree.RequireQueryOrChange(program.source);
  Typer typer(program, parameters, QueryDialect::kSql);
  sql::Statement statement;
  sql::Binder(tree, {stored, model_count}, settings, typer, statement).BindStatement();
  sql::ProgramWriter writer(program, stored, typer, statement.variables,
                            static_cast<std::size_t>(settings.max_rules));
  program.answer = sql::Lowering(writer).LowerStatement(statement) - program.first_relation;
  program.listing = std::move(statement.listing);
  program.modification = std::move(statement.modification);
  Rewrite(program, stored, typer.will_run());
  return program;
}

}  // namespace mvdb
