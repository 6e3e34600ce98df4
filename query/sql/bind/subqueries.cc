// Subqueries inside expressions.

#include <fmt/core.h>

#include <utility>

#include "query/sql/bind/binder.h"

namespace mvdb::sql {

/// Where CASE does not reach a subquery it has no row, and so cannot fail.
Query Binder::Guarded(Query query, Site& site) {
  if (site.guards.empty()) return query;
  Add(query, Filter{Read(DefineIn(*site.nodes, Connect(Op::kAnd, site.guards, at_)), at_)}, at_);
  return query;
}

/// Whether the query has a row.
Expr Binder::Mark(Query query, Site& site, std::size_t at) {
  if (!Summary(query).reads.empty()) query = Guarded(std::move(query), site);
  const Variable mark = DefineIn(query, typer_->Truth(true, at));
  Add(*site.nodes, Optional{std::move(query), Optional::Kind::kMark}, at);
  return Not(IsMissing(Read(mark, at)));
}

std::vector<Expr> Binder::BindScalar(const PgQuery__SubLink& link, Site& site) {
  const std::size_t at = OffsetOf(link.location);
  Selection rows = BindSubquery(*link.subselect, site.scope);
  if (rows.is_void) return std::move(rows.columns);
  for (Expr& column : rows.columns) column = Read(DefineIn(rows.query, std::move(column)), at);
  if (rows.is_one_row && (site.guards.empty() || Summary(rows.query).reads.empty())) {
    Extend(*site.nodes, rows.query);
  } else {
    Query guarded = Guarded(std::move(rows.query), site);
    Add(*site.nodes,
        Optional{std::move(guarded),
                 rows.is_one_row ? Optional::Kind::kMark : Optional::Kind::kScalar},
        at);
  }
  return std::move(rows.columns);
}

/// The first query has the rows that decide ANY or ALL. With `needs_unknown`, the others have those
/// whose comparison is unknown.
std::vector<Query> Binder::BindQuantified(const PgQuery__SubLink& link, Site& site,
                                          bool needs_unknown) {
  const std::size_t at = OffsetOf(link.location);
  const std::string symbol =
      link.n_oper_name > 0 ? LastName({link.oper_name, link.n_oper_name}) : "=";
  std::vector<Expr> left = BindRow(*link.testexpr, site);
  Selection rows = BindSubquery(*link.subselect, site.scope);
  for (Expr& own : left) {
    if (own.op != Op::kConstant) own = Read(DefineIn(*site.nodes, std::move(own)), at);
  }
  const auto deciding = [&](const std::vector<Expr>& right) {
    const bool is_all = link.sub_link_type == PG_QUERY__SUB_LINK_TYPE__ALL_SUBLINK;
    return is_all && symbol == "<>" ? CompareRows("=", left, right, at)
                                    : Not(CompareRows(symbol, left, right, at), is_all);
  };
  if (!needs_unknown) {
    AddFilter(deciding(rows.columns), rows.query);
    return {std::move(rows.query)};
  }
  Table& table = statement_->tables.emplace_back(Table{.name = "subquery", .is_set = true});
  Fill(table, std::move(rows), {}, at);
  std::vector<Query> queries;
  const auto add = [&](const std::function<Expr(const std::vector<Expr>&)>& test) {
    Joined own = ReadFrom(table, false, at);
    std::vector<Expr> right;
    for (const Field& field : own.fields) right.push_back(Read(field.variable, at));
    AddFilter(test(right), queries.emplace_back(std::move(own.query)));
  };
  add(deciding);
  if (left.size() > 1) {
    add([&](const std::vector<Expr>& right) { return IsMissing(deciding(right)); });
  } else {
    // Neither of these is computed again for each value on the left.
    add([&](const std::vector<Expr>& right) { return IsMissing(right[0]); });
    add([&](const std::vector<Expr>&) {
      return Read(DefineIn(*site.nodes, IsMissing(left[0])), at);
    });
  }
  return queries;
}

Expr Binder::BindSublink(const PgQuery__SubLink& link, Site& site) {
  const std::size_t at = OffsetOf(link.location);
  if (link.sub_link_type == PG_QUERY__SUB_LINK_TYPE__EXISTS_SUBLINK)
    return Mark(BindSubquery(*link.subselect, site.scope).query, site, at);
  if (link.sub_link_type == PG_QUERY__SUB_LINK_TYPE__ARRAY_SUBLINK)
    Refuse(at, "ARRAY of a subquery");
  if (link.sub_link_type == PG_QUERY__SUB_LINK_TYPE__EXPR_SUBLINK) {
    std::vector<Expr> row = BindScalar(link, site);
    if (row.size() != 1)
      Fail(at, fmt::format("this subquery must have one column, and has {}", row.size()),
           errors::kColumnCount);
    return std::move(row[0]);
  }
  std::vector<Expr> marks;
  for (Query& query : BindQuantified(link, site, true))
    marks.push_back(Mark(std::move(query), site, at));
  Expr is_unknown = Connect(Op::kOr, {marks.begin() + 1, marks.end()}, at);
  Expr is_decided =
      typer_->Apply(Op::kCase, Type::kBool,
                    Operands(marks[0], typer_->Truth(true, at), std::move(is_unknown),
                             typer_->Literal({}, Type::kBool, at), typer_->Truth(false, at)),
                    at);
  return Not(std::move(is_decided), link.sub_link_type == PG_QUERY__SUB_LINK_TYPE__ALL_SUBLINK);
}

/// False for a kind of subquery that is no test.
bool Binder::BindSublinkFilter(const PgQuery__SubLink& link, Site& site, bool negated) {
  const std::size_t at = OffsetOf(link.location);
  if (link.sub_link_type == PG_QUERY__SUB_LINK_TYPE__EXISTS_SUBLINK) {
    Add(*site.nodes, Exists{BindSubquery(*link.subselect, site.scope).query, negated}, at);
    return true;
  }
  if (link.sub_link_type != PG_QUERY__SUB_LINK_TYPE__ANY_SUBLINK &&
      link.sub_link_type != PG_QUERY__SUB_LINK_TYPE__ALL_SUBLINK)
    return false;
  const bool must_lack = negated != (link.sub_link_type == PG_QUERY__SUB_LINK_TYPE__ALL_SUBLINK);
  for (Query& query : BindQuantified(link, site, must_lack))
    Add(*site.nodes, Exists{std::move(query), must_lack}, at);
  return true;
}

}  // namespace mvdb::sql
