// A query that joins a catalog of things that mvdb never has returns no row. Only the names of its
// columns are read, so it may use any function, type or column.

#include "query/sql/bind/binder.h"

namespace mvdb::sql {
namespace {

bool CallsAggregate(const Syntax* node) {
  return HasPart(*node, [](const Syntax& part) {
    return part.node_case == PG_QUERY__NODE__NODE_FUNC_CALL &&
           IsAggregate(LastName({part.func_call->funcname, part.func_call->n_funcname}));
  });
}

}  // namespace

bool Binder::IsVoid(const Syntax& item, const Scope* scope) const {
  switch (item.node_case) {
    case PG_QUERY__NODE__NODE_RANGE_VAR:
      return MayBeSystemTable(*item.range_var, scope) &&
             !ColumnsOfEmptyTable(item.range_var->schemaname, item.range_var->relname).empty();
    case PG_QUERY__NODE__NODE_RANGE_SUBSELECT: {
      const Syntax& query = *item.range_subselect->subquery;
      return query.node_case == PG_QUERY__NODE__NODE_SELECT_STMT &&
             query.select_stmt->with_clause == nullptr && IsVoid(*query.select_stmt, scope);
    }
    case PG_QUERY__NODE__NODE_JOIN_EXPR: {
      const PgQuery__JoinExpr& join = *item.join_expr;
      const bool is_inner = join.jointype == PG_QUERY__JOIN_TYPE__JOIN_INNER;
      return ((is_inner || join.jointype == PG_QUERY__JOIN_TYPE__JOIN_LEFT) &&
              IsVoid(*join.larg, scope)) ||
             (is_inner && IsVoid(*join.rarg, scope));
    }
    default: return false;
  }
}

/// An aggregate without GROUP BY makes a row of nothing.
bool Binder::IsVoid(const Select& select, const Scope* scope) const {
  if (select.op != PG_QUERY__SET_OPERATION__SETOP_NONE)
    return std::ranges::all_of(std::array{select.larg, select.rarg}, [&](const Select* side) {
      return side->with_clause == nullptr && IsVoid(*side, scope);
    });
  return std::ranges::any_of(SyntaxList(select.from_clause, select.n_from_clause),
                             [&](const Syntax* item) { return IsVoid(*item, scope); }) &&
         (std::ranges::any_of(SyntaxList(select.group_clause, select.n_group_clause),
                              [](const Syntax* key) {
                                return key->node_case != PG_QUERY__NODE__NODE_GROUPING_SET;
                              }) ||
          (select.having_clause == nullptr &&
           std::ranges::none_of(SyntaxList(select.target_list, select.n_target_list),
                                CallsAggregate)));
}

Selection Binder::VoidRows(std::vector<std::string> names) {
  Selection rows{Only(Filter{typer_->Truth(false, at_)}, at_),
                 {names.size(), typer_->Literal({}, at_)}};
  rows.names = std::move(names);
  rows.is_void = true;
  return rows;
}

std::optional<Selection> Binder::BindIfVoid(const Select& select, const Scope& scope) {
  if (!IsVoid(select, &scope)) return std::nullopt;
  const Select* first = &select;
  while (first->larg != nullptr) first = first->larg;
  std::vector<std::string> names;
  for (const Syntax* node : SyntaxList(first->target_list, first->n_target_list)) {
    if (IsStar(*node->res_target->val)) return std::nullopt;
    names.push_back(NameOfTarget(*node->res_target, scope));
  }
  return VoidRows(std::move(names));
}

}  // namespace mvdb::sql
