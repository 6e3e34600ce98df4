#include "query/check/agreement.h"

#include <fmt/core.h>

#include <utility>

#include "base/text/text.h"

namespace mvdb {
namespace {

using syntax::Statement;
using Keyword = Statement::Keyword;

RelationRole RoleOf(const Statement& statement) {
  if (statement.keyword == Keyword::kObserve)
    return statement.is_denied ? RelationRole::kObservedFalse : RelationRole::kObservedTrue;
  return statement.keyword == Keyword::kClustering ? RelationRole::kClustering
                                                   : RelationRole::kPlain;
}

bool IsPlain(RelationKind kind) {
  return kind == RelationKind::kTable || kind == RelationKind::kDerived;
}

}  // namespace

RelationKind KindOf(const Statement& statement) {
  if (statement.keyword == Keyword::kUncertain || statement.keyword == Keyword::kChoice ||
      statement.keyword == Keyword::kClustering)
    return RelationKind::kUncertain;
  if (statement.keyword == Keyword::kMaybe) return RelationKind::kDerived;
  if (statement.keyword == Keyword::kView) return RelationKind::kView;
  return statement.atoms.empty() && statement.comparisons.empty() ? RelationKind::kTable
                                                                  : RelationKind::kDerived;
}

void Declare(const Statement& statement, Relation& schema, std::vector<Column> columns) {
  schema.name = statement.name;
  schema.kind = KindOf(statement);
  schema.key_columns = statement.key_columns;
  schema.role = RoleOf(statement);
  schema.columns = std::move(columns);
}

void NameColumns(const Statement& statement, Relation& schema) {
  for (std::size_t i = 0; i < schema.columns.size(); ++i) {
    std::string& name = schema.columns[i].name;
    const std::string by_position = "column" + std::to_string(i + 1);
    if (statement.source) {
      name = statement.columns[i].column.name;
    } else if (name.empty() || name == by_position) {
      const bool is_literal = statement.head[i].kind == syntax::Term::Kind::kLiteral;
      name = is_literal ? by_position : statement.head_spellings[i];
    }
  }
}

void CheckAgreement(const Statement& statement, const Rule& rule, const Relation& schema,
                    const Statement& first, const SourceText& source) {
  const auto fail = [&](std::size_t at, const std::string& here, const std::string& there) {
    throw source.ErrorAt(
        at, ErrorCode::kType,
        fmt::format("{} {} here, but {} on line {}; statements with one name agree in "
                    "kind, arity and types",
                    schema.owner(), here, there, source.PlaceOf(first.at).line));
  };
  const RelationKind kind = KindOf(statement);
  if (kind != schema.kind && !(IsPlain(kind) && IsPlain(schema.kind))) {
    fail(statement.at, fmt::format("has the kind '{}'", Name(kind)), Quoted(Name(schema.kind)));
  }
  if (RoleOf(statement) != schema.role) {
    const auto describe = [](bool is_clustering) {
      return is_clustering ? "is a clustering" : "is no clustering";
    };
    fail(statement.at, describe(!schema.is_clustering()), describe(schema.is_clustering()));
  }
  if (statement.key_columns != schema.key_columns) {
    const auto describe = [](std::optional<std::uint32_t> key) {
      return key ? "is a choice with " + Counted(*key, "key column") : "is no choice";
    };
    fail(statement.at, describe(statement.key_columns), describe(schema.key_columns));
  }
  if (rule.head.size() != schema.columns.size()) {
    fail(statement.at, "has " + Counted(rule.head.size(), "column"),
         std::to_string(schema.columns.size()));
  }
  for (std::size_t i = 0; i < rule.head.size(); ++i) {
    if (rule.head[i].type == schema.columns[i].type) continue;
    fail(rule.head[i].at, fmt::format("has {} in column {}", Name(rule.head[i].type), i + 1),
         std::string(Name(schema.columns[i].type)));
  }
}

}  // namespace mvdb
