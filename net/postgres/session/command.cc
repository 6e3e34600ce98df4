#include "net/postgres/session/command.h"

#include <fmt/format.h>

#include <algorithm>
#include <limits>

#include "base/text/text.h"
#include "base/text/unicode.h"
#include "base/types/cells.h"
#include "net/postgres/session/cursor.h"
#include "net/postgres/wire/wire.h"
#include "query/sql/check_sql.h"

namespace mvdb::postgres {
namespace {

using sql::Syntax;
using sql::SyntaxList;
using sql::Token;
using enum Command::Verb;

std::size_t EndOfSql(std::string_view text) {
  std::size_t at = 0;
  while (const std::optional<Token> token = sql::NextToken(text, at)) {
    if (token->spelling == ";") return token->at;
  }
  return text.size();
}

/// Where the text, the comment or the character at `at` in rules ends. A prime after a name starts
/// no text.
std::size_t EndOfRulePart(std::string_view text, std::size_t at) {
  const char c = text[at];
  const std::string_view before = text.substr(0, at);
  if (text.substr(at, 2) == "//") return text.find('\n', at);
  if (text.substr(at, 2) == "/*") return text.find("*/", at + 2);
  const bool is_prime = c == '\'' && at > 0 &&
                        (sql::IsInWord(before.back()) || before.back() == '\'') &&
                        !before.ends_with("like");
  if (is_prime || (c != '"' && c != '\'')) return at + 1;
  for (++at; at < text.size() && text[at] != c; ++at) at += text[at] == '\\' ? 1 : 0;
  return at + 1;
}

std::string OptionText(const Syntax& node) {
  switch (node.node_case) {
    case PG_QUERY__NODE__NODE_STRING: return node.string->sval;
    case PG_QUERY__NODE__NODE_INTEGER: return std::to_string(node.integer->ival);
    case PG_QUERY__NODE__NODE_BOOLEAN: return node.boolean->boolval != 0 ? "on" : "off";
    case PG_QUERY__NODE__NODE_A_STAR: return "*";
    case PG_QUERY__NODE__NODE_TYPE_CAST: return OptionText(*node.type_cast->arg);
    case PG_QUERY__NODE__NODE_A_CONST:
      if (node.a_const->val_case == PG_QUERY__A__CONST__VAL_IVAL)
        return std::to_string(node.a_const->ival->ival);
      if (node.a_const->val_case == PG_QUERY__A__CONST__VAL_FVAL) return node.a_const->fval->fval;
      return node.a_const->val_case == PG_QUERY__A__CONST__VAL_SVAL ? node.a_const->sval->sval : "";
    default: return "";
  }
}

void ReadTransactionModes(SyntaxList modes, const std::string& prefix, Command& command) {
  for (const Syntax* mode : modes)
    command.variables.emplace_back(prefix + mode->def_elem->defname,
                                   OptionText(*mode->def_elem->arg));
}

Command TransactionCommand(const PgQuery__TransactionStmt& statement) {
  Command command{
      .name = statement.savepoint_name, .is_local = true, .outlasts = statement.chain != 0};
  ReadTransactionModes({statement.options, statement.n_options}, "", command);
  const auto as = [&](Command::Verb verb, const char* tag) {
    command.verb = verb;
    command.tag = tag;
    return command;
  };
  switch (statement.kind) {
    case PG_QUERY__TRANSACTION_STMT_KIND__TRANS_STMT_BEGIN: return as(kBegin, "BEGIN");
    case PG_QUERY__TRANSACTION_STMT_KIND__TRANS_STMT_START: return as(kBegin, "START TRANSACTION");
    case PG_QUERY__TRANSACTION_STMT_KIND__TRANS_STMT_COMMIT: return as(kCommit, "COMMIT");
    case PG_QUERY__TRANSACTION_STMT_KIND__TRANS_STMT_ROLLBACK: return as(kRollback, "ROLLBACK");
    case PG_QUERY__TRANSACTION_STMT_KIND__TRANS_STMT_SAVEPOINT: return as(kSavepoint, "SAVEPOINT");
    case PG_QUERY__TRANSACTION_STMT_KIND__TRANS_STMT_RELEASE: return as(kRelease, "RELEASE");
    case PG_QUERY__TRANSACTION_STMT_KIND__TRANS_STMT_ROLLBACK_TO:
      return as(kRollbackTo, "ROLLBACK");
    default: throw Unsupported("a commit in two phases");
  }
}

Command SetCommand(const PgQuery__VariableSetStmt& statement) {
  const SyntaxList values(statement.args, statement.n_args);
  const std::string name = statement.name;
  Command command{kSet, statement.kind >= PG_QUERY__VARIABLE_SET_KIND__VAR_RESET ? "RESET" : "SET"};
  command.is_local = statement.is_local != 0;
  if (statement.kind == PG_QUERY__VARIABLE_SET_KIND__VAR_SET_MULTI) {
    if (name == "TRANSACTION SNAPSHOT") throw Unsupported("SET TRANSACTION SNAPSHOT");
    ReadTransactionModes(values, name == "TRANSACTION" ? "" : "default_", command);
  } else if (statement.kind != PG_QUERY__VARIABLE_SET_KIND__VAR_SET_CURRENT) {
    std::vector<std::string> texts;
    for (const Syntax* value : values) texts.push_back(OptionText(*value));
    command.variables.emplace_back(
        name, texts.empty() ? std::nullopt : std::optional(fmt::to_string(fmt::join(texts, ", "))));
  }
  return command;
}

Command FetchCommand(const PgQuery__FetchStmt& statement) {
  Command command{statement.ismove != 0 ? kMove : kFetch, statement.ismove != 0 ? "MOVE" : "FETCH"};
  command.name = statement.portalname;
  const auto count = static_cast<std::uint64_t>(statement.how_many);
  command.is_absolute = statement.direction == PG_QUERY__FETCH_DIRECTION__FETCH_ABSOLUTE;
  if (statement.direction == PG_QUERY__FETCH_DIRECTION__FETCH_BACKWARD || statement.how_many < 0)
    throw CannotGoBack();
  if (statement.direction == PG_QUERY__FETCH_DIRECTION__FETCH_FORWARD) {
    command.count =
        statement.how_many == std::numeric_limits<std::int64_t>::max() ? kAllRows : count;
  } else {
    command.count = std::min<std::uint64_t>(count, 1);
    command.skip = count - command.count;
  }
  return command;
}

CopyFormat ReadCopyOptions(SyntaxList nodes) {
  std::map<std::string, std::string> options;
  for (const Syntax* node : nodes) {
    const PgQuery__DefElem& option = *node->def_elem;
    if (!options.emplace(option.defname, option.arg != nullptr ? OptionText(*option.arg) : "on")
             .second)
      throw Refused("42601", "the option " + Quoted(option.defname) + " is given twice");
  }
  const auto take = [&](const std::string& name, const std::string& otherwise) {
    const auto entry = options.extract(name);
    return entry ? entry.mapped() : otherwise;
  };
  const auto take_character = [&](const std::string& name, char otherwise) {
    const std::string text = take(name, {otherwise});
    if (text.size() != 1 || text == "\n" || text == "\r")
      throw Refused("22023",
                    "the " + name + " of COPY is one character of one byte, and no line end");
    return text[0];
  };
  const std::string kind = take("format", "text");
  CopyFormat format;
  if (kind == "csv") {
    format = {CopyFormat::Kind::kCsv, ',', take_character("quote", '"')};
    format.escape = take_character("escape", format.quote);
    format.null.clear();
    format.quotes_all = options.contains("force_quote") && options["force_quote"] == "*" &&
                        options.erase("force_quote") > 0;
  } else if (kind == "binary") {
    format.kind = CopyFormat::Kind::kBinary;
  } else if (kind != "text") {
    throw Refused("22023", "the format of COPY is text, csv or binary, and not " + Quoted(kind));
  }
  if (kind != "binary") {
    format.delimiter = take_character("delimiter", format.delimiter);
    format.null = take("null", format.null);
    const std::optional<bool> has_header = ParseBool(take("header", "off"));
    if (!has_header) throw Unsupported("a HEADER other than true and false");
    format.has_header = *has_header;
    const char c = format.delimiter;
    if (format.null.find_first_of({c, '\n', '\r'}) != std::string::npos ||
        (kind == "csv" ? c == format.quote
                       : c == '\\' || c == '.' || IsDigit(c) || (c >= 'a' && c <= 'z')))
      throw Refused(
          "22023",
          "with this delimiter, quote and null text, COPY could not tell its fields apart");
  }
  if (const std::string encoding = AsciiLower(take("encoding", "utf8"));
      encoding != "utf8" && encoding != "utf-8")
    throw Unsupported("COPY in an encoding other than UTF8");
  if (!options.empty())
    throw Unsupported(fmt::format("the option {} in this form, with the format {},",
                                  Quoted(options.begin()->first), kind));
  return format;
}

std::string Spelled(const sql::Identifier& name) {
  if (!name.is_quoted && std::ranges::all_of(name.text, sql::IsInWord)) return name.text;
  std::string text = "\"";
  for (const char c : name.text) text.append(c == '"' ? 2 : 1, c);
  return text + '"';
}

/// A table is read by a SELECT. The engine describes a DELETE by the columns of the source that it
/// goes to.
Command CopyCommand(const PgQuery__CopyStmt& statement, const sql::ParseTree& tree) {
  if (*statement.filename != '\0' || statement.is_program != 0)
    throw Refused("42501",
                  "COPY cannot reach the server's files or programs; use STDIN or STDOUT, as "
                  "psql's \\copy does");
  if (statement.where_clause != nullptr) throw Unsupported("COPY with WHERE");
  Command command{statement.is_from != 0 ? kCopyIn : kCopyOut, "COPY"};
  command.copy = ReadCopyOptions({statement.options, statement.n_options});
  if (statement.relation == nullptr) return command;
  const PgQuery__RangeVar& table = *statement.relation;
  std::size_t at = sql::OffsetOf(table.location);
  const std::string name =
      fmt::format("{}{}{}", table.schemaname, *table.schemaname != '\0' ? "." : "",
                  Spelled(tree.IdentifierAt(at, table.relname)));
  std::vector<std::string> columns;
  for (const Syntax* column : SyntaxList(statement.attlist, statement.n_attlist)) {
    at = tree.Find(columns.empty() ? "(" : ",", at + 1);
    columns.push_back(
        Spelled(command.columns.emplace_back(tree.IdentifierAt(at, column->string->sval))));
  }
  if (columns.empty()) columns.emplace_back("*");
  command.query = command.verb == kCopyIn
                      ? "DELETE FROM " + name
                      : fmt::format("SELECT {} FROM {}", fmt::join(columns, ", "), name);
  return command;
}

Command SessionCommand(const sql::ParseTree& tree, const SourceText& source) {
  constexpr int kBinaryCursor = 0x1;
  constexpr int kScrollCursor = 0x2;
  constexpr int kHeldCursor = 0x20;
  const Syntax& node = tree.statement();
  switch (node.node_case) {
    case PG_QUERY__NODE__NODE_TRANSACTION_STMT: return TransactionCommand(*node.transaction_stmt);
    case PG_QUERY__NODE__NODE_VARIABLE_SET_STMT: return SetCommand(*node.variable_set_stmt);
    case PG_QUERY__NODE__NODE_VARIABLE_SHOW_STMT:
      return {.verb = kShow, .tag = "SHOW", .name = node.variable_show_stmt->name};
    case PG_QUERY__NODE__NODE_FETCH_STMT: return FetchCommand(*node.fetch_stmt);
    case PG_QUERY__NODE__NODE_COPY_STMT: return CopyCommand(*node.copy_stmt, tree);
    case PG_QUERY__NODE__NODE_DECLARE_CURSOR_STMT: {
      const int options = node.declare_cursor_stmt->options;
      if ((options & kScrollCursor) != 0) throw Unsupported("a SCROLL cursor");
      return {.verb = kDeclare,
              .tag = "DECLARE CURSOR",
              .name = node.declare_cursor_stmt->portalname,
              .outlasts = (options & kHeldCursor) != 0,
              .copy = {(options & kBinaryCursor) != 0 ? CopyFormat::Kind::kBinary
                                                      : CopyFormat::Kind::kText}};
    }
    case PG_QUERY__NODE__NODE_CLOSE_PORTAL_STMT: {
      const std::string name = node.close_portal_stmt->portalname;
      return {
          .verb = kClose, .tag = name.empty() ? "CLOSE CURSOR ALL" : "CLOSE CURSOR", .name = name};
    }
    case PG_QUERY__NODE__NODE_DEALLOCATE_STMT: {
      const std::string name = node.deallocate_stmt->name;
      return {
          .verb = kDeallocate, .tag = name.empty() ? "DEALLOCATE ALL" : "DEALLOCATE", .name = name};
    }
    case PG_QUERY__NODE__NODE_DISCARD_STMT:
      if (node.discard_stmt->target == PG_QUERY__DISCARD_MODE__DISCARD_ALL)
        return {kDiscard, "DISCARD ALL"};
      return {kNothing, "DISCARD"};
    case PG_QUERY__NODE__NODE_UNLISTEN_STMT: return {kNothing, "UNLISTEN"};
    default:
      tree.RequireQueryOrChange(source);
      throw InternalError("a query was taken for a command");
  }
}

/// The query inside DECLARE or COPY, which may be written in rules.
std::string_view InnerQuery(std::string_view statement, std::span<const Token> start) {
  if (start[0].Is("declare")) {
    const auto word =
        std::ranges::find_if(start, [](const Token& token) { return token.Is("for"); });
    return word == start.end() ? "" : statement.substr(word->at + word->spelling.size());
  }
  if (!start[0].Is("copy") || start.size() < 2 || !start[1].Is("(")) return {};
  std::size_t end = start[1].at + 1;
  const std::string_view rest = statement.substr(end);
  const bool is_sql = IsSql(rest);
  for (int depth = 1; end < statement.size();) {
    const std::size_t at = end;
    const std::optional<Token> token =
        is_sql ? sql::NextToken(statement, end) : Token{{}, at, statement.substr(at, 1)};
    if (!is_sql) end = EndOfRulePart(statement, at);
    if (!token) break;
    depth += token->spelling == "(" ? 1 : (token->spelling == ")" ? -1 : 0);
    if (depth == 0) return statement.substr(start[1].at + 1, token->at - start[1].at - 1);
  }
  return {};
}

/// The first verb outside brackets, which may follow WITH.
std::string VerbOf(std::string_view statement) {
  std::size_t at = 0;
  for (int depth = 0; const std::optional<Token> token = sql::NextToken(statement, at);) {
    depth += token->Is("(") ? 1 : (token->Is(")") ? -1 : 0);
    if (depth == 0 &&
        (token->Is("select") || token->Is("insert") || token->Is("update") || token->Is("delete")))
      return ToUpper(token->spelling);
  }
  return "SELECT";
}

}  // namespace

std::string_view TakeStatement(std::string_view& text) {
  if (text.find(';') == std::string_view::npos) return std::exchange(text, {});
  std::size_t end = EndOfSql(text);
  if (!IsBlank(text.substr(0, end)) && !IsSql(text.substr(0, end))) {
    for (end = 0; end < text.size() && text[end] != ';';)
      end = std::min(EndOfRulePart(text, end), text.size());
  }
  const std::string_view statement = text.substr(0, end);
  text.remove_prefix(std::min(end + 1, text.size()));
  return statement;
}

bool IsBlank(std::string_view text) {
  std::size_t at = 0;
  while (const std::optional<Token> token = sql::NextToken(text, at)) {
    if (token->spelling != ";") return false;
  }
  return true;
}

std::size_t CountParameters(std::string_view query) {
  std::size_t count = 0;
  for (const Token& token : IsSql(query) ? sql::Tokenise(query) : std::vector<Token>()) {
    if (token.kind == Token::Kind::kParameter)
      count = std::max<std::size_t>(
          count, ParseNumber<std::uint16_t>(token.spelling.substr(1)).value_or(0));
  }
  return count;
}

Command ParseCommand(std::string_view statement) {
  if (IsBlank(statement)) return {};
  std::size_t at = 0;
  const Token first = sql::NextToken(statement, at).value();
  const bool is_sql = IsSql(statement);
  if (!is_sql || first.Is("select") || first.Is("(") || first.Is("values") || first.Is("table"))
    return {kQuery, "SELECT", std::string(statement), 0};
  if (first.Is("with") || first.Is("insert") || first.Is("update") || first.Is("delete")) {
    const std::string verb = VerbOf(statement);
    return {verb == "SELECT" ? kQuery : kChange, verb == "INSERT" ? "INSERT 0" : verb,
            std::string(statement), 0};
  }
  constexpr std::size_t kLongestHead = 12;
  const std::string_view inner = InnerQuery(statement, sql::Tokenise(statement, kLongestHead));
  const std::size_t begin =
      inner.empty() ? 0 : static_cast<std::size_t>(inner.begin() - statement.begin());
  SourceText source{"query", std::string(statement)};
  if (!inner.empty())
    source.text.replace(begin, inner.size(),
                        fmt::format("{:<{}}", " SELECT", CountCharacters(inner)));
  Command command = SessionCommand(sql::ParseTree(source), source);
  if (inner.empty()) return command;
  command.query = inner;
  command.query_at = CountCharacters(statement.substr(0, begin));
  return command;
}

}  // namespace mvdb::postgres
