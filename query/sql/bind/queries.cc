// WITH, VALUES and the set operations.

#include <fmt/core.h>

#include <utility>

#include "base/text/text.h"
#include "query/sql/bind/select_binder.h"
#include "query/typing/operators.h"

namespace mvdb::sql {

bool HasOwnClauses(const PgQuery__SelectStmt& select) {
  return select.n_sort_clause > 0 || select.limit_count != nullptr ||
         select.limit_offset != nullptr || select.with_clause != nullptr ||
         select.n_locking_clause > 0;
}

namespace {

std::string_view NameOf(PgQuery__SetOperation operation) {
  if (operation == PG_QUERY__SET_OPERATION__SETOP_UNION) return "UNION";
  return operation == PG_QUERY__SET_OPERATION__SETOP_INTERSECT ? "INTERSECT" : "EXCEPT";
}

std::vector<Variable> VariablesIn(std::span<const Expr> slots) {
  std::vector<Variable> variables;
  for (const Expr& slot : slots) variables.push_back(slot.index);
  return variables;
}

}  // namespace

Selection Binder::BindSubquery(const Syntax& node, Scope* outer) {
  if (node.node_case != PG_QUERY__NODE__NODE_SELECT_STMT)
    Refuse(at_, "a statement that changes data");
  return BindQuery(*node.select_stmt, outer);
}

Selection Binder::BindQuery(const Select& select, Scope* outer, bool is_outermost) {
  const Nested nested(*this,
                      select.n_target_list > 0 ? OffsetOf(*select.target_list[0], at_) : at_);
  if (select.into_clause != nullptr) Refuse(tree_->Find("into", at_), "SELECT INTO");
  if (select.n_locking_clause > 0) Refuse(tree_->Find("for", at_), "FOR UPDATE or FOR SHARE");
  Scope scope{outer};
  if (select.with_clause != nullptr) BindWith(*select.with_clause, scope);
  if (std::optional<Selection> none = BindIfVoid(select, scope)) return *std::move(none);
  if (select.op == PG_QUERY__SET_OPERATION__SETOP_NONE && select.n_values_lists == 0)
    return SelectBinder(*this, select, scope,
                        BindFrom({select.from_clause, select.n_from_clause}, scope), is_outermost)
        .Bind();
  Selection rows =
      select.n_values_lists > 0 ? BindValues(select, scope) : BindSetOperation(select, scope);
  if (!is_outermost && !HasOwnClauses(select)) return rows;
  return SelectBinder(*this, select, scope, AsJoined(std::move(rows)), is_outermost).Bind();
}

void Binder::BindWith(const PgQuery__WithClause& with, Scope& scope) {
  for (const Syntax* node : SyntaxList(with.ctes, with.n_ctes)) {
    const PgQuery__CommonTableExpr& definition = *node->common_table_expr;
    const std::size_t at = at_ = OffsetOf(definition.location);
    if (definition.search_clause != nullptr || definition.cycle_clause != nullptr)
      Refuse(at, "SEARCH or CYCLE");
    Table& table =
        statement_->tables.emplace_back(Table{tree_->IdentifierAt(at, definition.ctename).text});
    if (std::ranges::any_of(scope.tables,
                            [&](const auto& own) { return own.first->name == table.name; }))
      Fail(at, "WITH defines " + Quoted(table.name) + " twice");
    const Select* body = definition.ctequery->node_case == PG_QUERY__NODE__NODE_SELECT_STMT
                             ? definition.ctequery->select_stmt
                             : nullptr;
    if (with.recursive != 0 && body != nullptr &&
        body->op == PG_QUERY__SET_OPERATION__SETOP_UNION && !HasOwnClauses(*body)) {
      BindRecursion(definition, table, scope);
    } else {
      Fill(table, BindSubquery(*definition.ctequery, &scope),
           {definition.aliascolnames, definition.n_aliascolnames}, at);
    }
    scope.tables.emplace_back(&table, false);
  }
}

void Binder::Fill(Table& table, Selection rows, SyntaxList names, std::size_t at) {
  if (names.size() > rows.names.size())
    Fail(at,
         fmt::format("{} has {}, and {} names are given", table.name,
                     mvdb::Counted(rows.names.size(), "column"), names.size()),
         errors::kColumnCount);
  table.query = std::move(rows.query);
  table.names = std::move(rows.names);
  table.columns.clear();
  for (Expr& column : rows.columns)
    table.columns.push_back(DefineIn(table.query, std::move(column)));
  for (std::size_t i = 0; i < names.size(); ++i) table.names[i] = names[i]->string->sval;
}

/// The first rows give the columns their types.
void Binder::BindRecursion(const PgQuery__CommonTableExpr& definition, Table& table, Scope& scope) {
  const Select& select = *definition.ctequery->select_stmt;
  const std::size_t at = OffsetOf(definition.location);
  const SyntaxList names(definition.aliascolnames, definition.n_aliascolnames);
  const Selection first = BindQuery(*select.larg, &scope);
  Fill(table, first, names, at);
  Scope inside{.outer = &scope, .tables = {{&table, true}}};
  Selection step = BindQuery(*select.rarg, &inside);
  if (!Summary(step.query).recursions.contains(&table)) {
    Selection all = UnionOf({first, std::move(step)}, "UNION", at);
    if (select.all == 0)
      all.query = Only(Group{std::move(all.query), VariablesIn(all.columns)}, at);
    return Fill(table, std::move(all), names, at);
  }
  if (select.all != 0)
    Refuse(tree_->Find("union", at), "UNION ALL in a recursion",
           "write UNION, which keeps each row once");
  if (step.columns.size() != table.columns.size())
    Fail(at, "both sides of UNION must have the same number of columns", errors::kColumnCount);
  for (std::size_t i = 0; i < step.columns.size(); ++i) {
    const std::string role = fmt::format(
        "the column {} of a recursion, like that of its first rows,", Quoted(table.names[i]));
    Add(step.query,
        Define{table.columns[i],
               typer_->As(Read(table.columns[i]).type, std::move(step.columns[i]), role)},
        at);
  }
  table.step = std::move(step.query);
  table.is_set = true;
}

Selection Binder::BindValues(const Select& select, Scope& scope) {
  Scope own{.outer = &scope, .closed_clause = "VALUES"};
  std::vector<Selection> rows;
  for (const Syntax* list : SyntaxList(select.values_lists, select.n_values_lists)) {
    Selection& row = rows.emplace_back();
    Site site{&own, &row.query};
    row.columns = BindEach({list->list->items, list->list->n_items}, site);
  }
  for (std::size_t i = 0; i < rows[0].columns.size(); ++i)
    rows[0].names.push_back(fmt::format("column{}", i + 1));
  return UnionOf(std::move(rows), "VALUES", at_);
}

Selection Binder::UnionOf(std::vector<Selection> branches, std::string_view operation,
                          std::size_t at) {
  Selection all{.names = branches[0].names};
  for (const Selection& branch : branches) {
    if (branch.columns.size() != all.names.size())
      Fail(branch.columns.empty() ? at : branch.columns[0].at,
           fmt::format(
               "all parts of {} must have the same number of columns, and these have {} and {}",
               operation, all.names.size(), branch.columns.size()),
           errors::kColumnCount);
  }
  Union node;
  for (std::size_t i = 0; i < all.names.size(); ++i) {
    std::vector<Expr> values;
    for (Selection& branch : branches) values.push_back(std::move(branch.columns[i]));
    const Type type =
        typer_->Unify(values, fmt::format("the values in column {} of {}", i + 1, operation));
    const Variable column =
        node.columns.emplace_back(statement_->variables.Add(type, CommonOrigin(values, type)));
    all.columns.push_back(Read(column, values[0].at));
    for (std::size_t j = 0; j < branches.size(); ++j)
      Add(branches[j].query, Define{column, std::move(values[j])}, at);
  }
  for (Selection& branch : branches) node.branches.push_back(std::move(branch.query));
  all.query = Only(std::move(node), at);
  return all;
}

/// A long chain of UNION is one operation.
Selection Binder::BindSetOperation(const Select& select, Scope& scope) {
  const bool is_union = select.op == PG_QUERY__SET_OPERATION__SETOP_UNION;
  std::vector<const Select*> parts{select.rarg};
  const Select* left = select.larg;
  for (; is_union && left->op == select.op && left->all >= select.all && !HasOwnClauses(*left);
       left = left->larg)
    parts.push_back(left->rarg);
  parts.push_back(left);
  std::vector<Selection> branches;
  for (auto part = parts.rbegin(); part != parts.rend(); ++part)
    branches.push_back(BindQuery(**part, &scope));
  if (!is_union) return Counted(select, std::move(branches), at_);
  Selection all = UnionOf(std::move(branches), "UNION", at_);
  if (select.all == 0) all.query = Only(Group{std::move(all.query), VariablesIn(all.columns)}, at_);
  return all;
}

/// INTERSECT and EXCEPT count how often each row comes from each side, or without ALL only whether
/// it does.
Selection Binder::Counted(const Select& select, std::vector<Selection> sides, std::size_t at) {
  for (std::size_t i = 0; i < sides.size(); ++i) {
    for (std::size_t mark = 0; mark < 2; ++mark)
      sides[i].columns.push_back(mark == i ? Int(1, at) : typer_->Literal({}, Type::kInt, at));
    sides[i].names.resize(sides[i].columns.size());
  }
  if (sides[0].columns.size() != sides[1].columns.size())
    Fail(at,
         fmt::format("both sides of {} must have the same number of columns", NameOf(select.op)),
         errors::kColumnCount);
  Selection all = UnionOf(std::move(sides), NameOf(select.op), at);
  Group group{std::move(all.query)};
  std::vector<Expr> counts;
  for (const Expr& mark : std::span(all.columns).last(2))
    counts.push_back(
        Collect({Op::kCount, Type::kInt, select.all != 0 ? kOverBindings : 0, at, {mark}},
                group.aggregates));
  all.columns.resize(all.columns.size() - 2);
  all.names.resize(all.columns.size());
  group.keys = VariablesIn(all.columns);
  all.query = Only(std::move(group), at);
  const bool is_except = select.op == PG_QUERY__SET_OPERATION__SETOP_EXCEPT;
  if (select.all == 0) {
    AddFilter(typer_->Test(Comparator::kGreater, counts[0], Int(0, at), at), all.query);
    AddFilter(typer_->Test(is_except ? Comparator::kEqual : Comparator::kGreater, counts[1],
                           Int(0, at), at),
              all.query);
  } else {
    Add(all.query,
        Series{statement_->variables.Add(Type::kInt), Int(1, at),
               Call(is_except ? "-" : "least", std::move(counts), at)},
        at);
  }
  return all;
}

}  // namespace mvdb::sql
