#include "query/sql/parse/parse_tree.h"

#include <fmt/core.h>
#include <pg_query.h>

#include <algorithm>
#include <csignal>

#include "base/text/text.h"
#include "base/text/unicode.h"

// NOLINTBEGIN(readability-identifier-naming)
extern "C" {
extern __thread std::sig_atomic_t pg_query_initialized;
void MemoryContextInit();
void SetDatabaseEncoding(int encoding);
}
// NOLINTEND(readability-identifier-naming)

namespace mvdb::sql {
namespace {

/// The library recurses over its tree with no check of its own.
constexpr std::size_t kMostTreeDepth = 1500;

/// Does what pg_query_init does. That also takes a pthread key for each thread and never returns
/// it, and a process has only 1,024.
struct ParserThread {
  ParserThread() {
    constexpr int kUtf8 = 6;
    if (!is_ours) return;
    pg_query_initialized = 1;
    MemoryContextInit();
    SetDatabaseEncoding(kUtf8);
  }
  ParserThread(const ParserThread&) = delete;
  ParserThread& operator=(const ParserThread&) = delete;
  ~ParserThread() {
    if (is_ours) pg_query_exit();
  }

  bool is_ours = pg_query_initialized == 0;
};

/// PostgreSQL knows only numbered parameters. No offset moves.
std::string WithNumberedParameters(std::string text, std::span<const Token> tokens) {
  for (const Token& token : tokens) {
    if (token.kind == Token::Kind::kParameter)
      text.replace(token.at, token.spelling.size(),
                   fmt::format("{:<{}}", "$1", token.spelling.size()));
  }
  return text;
}

Error SyntaxError(const PgQueryError& error, const SourceText& source) {
  std::size_t at = 0;
  for (int character = 1; character < error.cursorpos && at < source.text.size(); ++character)
    NextCodePoint(source.text, at);
  const bool is_deep = std::string_view(error.message).starts_with("memory exhausted");
  std::string message = Printable(Sanitized(std::string_view(error.message).substr(0, 200)));
  if (at == source.text.size()) at = source.text.find_last_not_of(" \t\r\n") + 1;
  if (source.text[at] == '`') message += "; a name is quoted with \"";
  return source.ErrorAt(at, is_deep ? ErrorCode::kLimit : ErrorCode::kSyntax,
                        is_deep ? "this statement is nested too deeply" : message);
}

}  // namespace

bool Identifier::Matches(std::string_view name) const {
  return name == text || (!is_quoted && FoldCase(name) == FoldCase(text));
}

ParseTree::ParseTree(const SourceText& source) {
  if (source.text.size() > kMostStatementBytes)
    throw source.ErrorAt(
        0, ErrorCode::kLimit,
        fmt::format("a statement has at most {}", FormatBytes(kMostStatementBytes)));
  if (const std::size_t zero = source.text.find('\0'); zero != std::string::npos)
    throw source.ErrorAt(zero, ErrorCode::kSyntax, "a statement cannot hold a zero byte");
  tokens_ = Tokenise(source.text);
  if (const Token* token = FindTooDeep(tokens_, kMostTreeDepth))
    throw source.ErrorAt(token->at, ErrorCode::kLimit,
                         fmt::format("this statement is nested too deeply; the limit is {} "
                                     "brackets, operators and set operations inside each other",
                                     WithCommas(kMostTreeDepth)));
  thread_local const ParserThread thread;
  PgQueryProtobufParseResult result =
      pg_query_parse_protobuf(WithNumberedParameters(source.text, tokens_).c_str());
  const auto free = [](PgQueryProtobufParseResult* own) {
    pg_query_free_protobuf_parse_result(*own);
  };
  const std::unique_ptr<PgQueryProtobufParseResult, decltype(free)> owner(&result);
  if (result.error != nullptr) throw SyntaxError(*result.error, source);
  tree_.reset(pg_query__parse_result__unpack(
      nullptr, result.parse_tree.len,
      reinterpret_cast<const std::uint8_t*>(result.parse_tree.data)));
  if (!tree_) throw std::bad_alloc();
  if (tree_->n_stmts == 0) throw source.ErrorAt(0, ErrorCode::kSyntax, "the query is empty");
  if (tree_->n_stmts > 1)
    throw source.ErrorAt(FirstTokenOf(1).at, ErrorCode::kSyntax,
                         "a query is one statement, and this is a second");
}

const Token& ParseTree::FirstTokenOf(std::size_t statement) const {
  return *std::ranges::find_if(TokensFrom(OffsetOf(tree_->stmts[statement]->stmt_location)),
                               [](const Token& own) { return !own.Is(";"); });
}

void ParseTree::RequireQueryOrChange(const SourceText& source) const {
  const Token& first = FirstTokenOf(0);
  const std::string_view kind = KindOf(statement());
  if (kind == "select_stmt" || kind == "insert_stmt" || kind == "update_stmt" ||
      kind == "delete_stmt")
    return;
  throw source.ErrorAt(
      first.at, {ErrorCode::kSyntax, errors::kNotSupported.sqlstate},
      fmt::format(
          "{} is not supported; a query is a SELECT, and a change is an INSERT, an UPDATE or a "
          "DELETE{}",
          ToUpper(first.Is("with") ? kind.substr(0, kind.find('_')) : first.spelling),
          kind == "explain_stmt" ? ". mvdb explain --plan shows a plan" : ""));
}

std::span<const Token> ParseTree::TokensFrom(std::size_t at) const {
  return {std::ranges::lower_bound(tokens_, at, {}, &Token::at), tokens_.end()};
}

Identifier ParseTree::IdentifierAt(std::size_t at, std::string_view parsed) const {
  constexpr std::size_t kNearby = 8;
  constexpr std::size_t kMayBeCut = 60;
  const std::span<const Token> tokens = TokensFrom(at);
  for (const Token& token : tokens.first(std::min(kNearby, tokens.size()))) {
    const bool is_quoted = token.kind == Token::Kind::kQuotedWord;
    const std::string_view word =
        is_quoted ? token.spelling.substr(1, token.spelling.size() - 2) : token.spelling;
    const std::string read = is_quoted ? std::string(word) : AsciiLower(word);
    if (read == parsed || (parsed.size() >= kMayBeCut && read.starts_with(parsed)))
      return {ToNfc(word), is_quoted};
  }
  return {ToNfc(parsed)};
}

std::string ParseTree::ParameterAt(std::size_t at) const {
  return ToNfc(TokensFrom(at).front().spelling.substr(1));
}

std::size_t ParseTree::Find(std::string_view word, std::size_t at) const {
  const std::span<const Token> tokens = TokensFrom(at);
  const auto found = std::ranges::find_if(tokens, [&](const Token& own) { return own.Is(word); });
  return found == tokens.end() ? at : found->at;
}

std::string_view KindOf(const Syntax& node) {
  const ProtobufCFieldDescriptor* field =
      protobuf_c_message_descriptor_get_field(node.base.descriptor, node.node_case);
  return field == nullptr ? "" : field->name;
}

std::string KeywordOf(const PgQuery__SQLValueFunction& function) {
  const std::string name = AsciiLower(
      protobuf_c_enum_descriptor_get_value(&pg_query__sqlvalue_function_op__descriptor, function.op)
          ->name);
  return name.substr(name.find('_') + 1);
}

bool HasPart(const Syntax& node, const std::function<bool(const Syntax&)>& test) {
  if (node.node_case == PG_QUERY__NODE__NODE__NOT_SET ||
      node.node_case == PG_QUERY__NODE__NODE_SELECT_STMT)
    return false;
  if (test(node)) return true;
  const ProtobufCMessage* message = &node.alias->base;
  const auto* bytes = reinterpret_cast<const char*>(message);
  return std::ranges::any_of(
      std::span(message->descriptor->fields, message->descriptor->n_fields),
      [&](const ProtobufCFieldDescriptor& field) {
        if (field.descriptor != &pg_query__node__descriptor) return false;
        const auto* member = reinterpret_cast<Syntax* const*>(bytes + field.offset);
        const SyntaxList parts =
            field.label == PROTOBUF_C_LABEL_REPEATED
                ? SyntaxList(*reinterpret_cast<Syntax* const* const*>(member),
                             *reinterpret_cast<const std::size_t*>(bytes + field.quantifier_offset))
                : SyntaxList(member, *member != nullptr ? 1 : 0);
        return std::ranges::any_of(parts, [&](const Syntax* part) { return HasPart(*part, test); });
      });
}

std::string LastName(SyntaxList names) {
  return names.empty() ? "" : names.back()->string->sval;
}

/// Every kind of node lies at the same place in the union, and most have a field of this name.
std::size_t OffsetOf(const Syntax& node, std::size_t otherwise) {
  if (node.node_case == PG_QUERY__NODE__NODE__NOT_SET) return otherwise;
  const ProtobufCMessage* message = &node.alias->base;
  const ProtobufCFieldDescriptor* field =
      protobuf_c_message_descriptor_get_field_by_name(message->descriptor, "location");
  return field == nullptr ? otherwise
                          : OffsetOf(*reinterpret_cast<const std::int32_t*>(
                                         reinterpret_cast<const char*>(message) + field->offset),
                                     otherwise);
}

}  // namespace mvdb::sql
