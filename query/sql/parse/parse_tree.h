#pragma once

#include <pg_query/pg_query.pb-c.h>

#include <functional>
#include <memory>
#include <span>
#include <string>

#include "base/text/source_text.h"
#include "query/sql/parse/tokens.h"

namespace mvdb::sql {

inline constexpr std::size_t kMostStatementBytes = 1 << 20;

using Syntax = PgQuery__Node;
using SyntaxList = std::span<Syntax* const>;

/// A name as it was written.
struct Identifier {
  std::string text;
  bool is_quoted = false;

  /// Without quotes it matches in any case.
  bool Matches(std::string_view name) const;
};

/// One statement, as libpg_query parses it. The source must outlive it.
class ParseTree {
 public:
  explicit ParseTree(const SourceText& source);

  const Syntax& statement() const { return *tree_->stmts[0]->stmt; }

  /// Throws unless it is a SELECT, an INSERT, an UPDATE or a DELETE.
  void RequireQueryOrChange(const SourceText& source) const;

  /// The first name from the offset `at` on that the parser reads as `parsed`.
  Identifier IdentifierAt(std::size_t at, std::string_view parsed) const;
  /// That of the parameter at an offset, without its `$`.
  std::string ParameterAt(std::size_t at) const;
  /// The offset of the first such word from `at` on, or `at` if there is none.
  std::size_t Find(std::string_view word, std::size_t at) const;

 private:
  std::span<const Token> TokensFrom(std::size_t at) const;
  const Token& FirstTokenOf(std::size_t statement) const;

  struct Free {
    void operator()(PgQuery__ParseResult* tree) const {
      pg_query__parse_result__free_unpacked(tree, nullptr);
    }
  };

  std::vector<Token> tokens_;
  std::unique_ptr<PgQuery__ParseResult, Free> tree_;
};

/// The name of a node's kind, such as "range_table_sample".
std::string_view KindOf(const Syntax& node);
/// That of `current_date` and the like, in lower case.
std::string KeywordOf(const PgQuery__SQLValueFunction& function);
/// Whether `test` holds for the node or for one inside it, outside of subqueries.
bool HasPart(const Syntax& node, const std::function<bool(const Syntax&)>& test);
/// The last of a list of names.
std::string LastName(SyntaxList names);
/// The location of a node as an offset, or `otherwise` if it has none.
std::size_t OffsetOf(const Syntax& node, std::size_t otherwise);
inline std::size_t OffsetOf(std::int32_t location, std::size_t otherwise = 0) {
  return location < 0 ? otherwise : static_cast<std::size_t>(location);
}

}  // namespace mvdb::sql
