// INSERT, UPDATE and DELETE. Each becomes the query for the rows that it changes.

#include <algorithm>
#include <numeric>

#include "base/text/text.h"
#include "query/sql/bind/binder.h"

namespace mvdb::sql {
namespace {

Syntax NodeOfKind(PgQuery__Node__NodeCase kind) {
  Syntax node = PG_QUERY__NODE__INIT;
  node.node_case = kind;
  return node;
}

/// The item `table.*` of a select list, which points into itself.
struct AllColumnsOf {
  explicit AllColumnsOf(char* table) {
    name.sval = table;
    parts[0].string = &name;
    parts[1].a_star = &star;
    reference.n_fields = fields.size();
    reference.fields = fields.data();
    value.column_ref = &reference;
    target.val = &value;
    item.res_target = &target;
  }
  AllColumnsOf(const AllColumnsOf&) = delete;
  AllColumnsOf& operator=(const AllColumnsOf&) = delete;

  PgQuery__String name = PG_QUERY__STRING__INIT;
  PgQuery__AStar star = PG_QUERY__A__STAR__INIT;
  std::array<Syntax, 2> parts{NodeOfKind(PG_QUERY__NODE__NODE_STRING),
                              NodeOfKind(PG_QUERY__NODE__NODE_A_STAR)};
  std::array<Syntax*, 2> fields{parts.data(), &parts[1]};
  PgQuery__ColumnRef reference = PG_QUERY__COLUMN_REF__INIT;
  Syntax value = NodeOfKind(PG_QUERY__NODE__NODE_COLUMN_REF);
  PgQuery__ResTarget target = PG_QUERY__RES_TARGET__INIT;
  Syntax item = NodeOfKind(PG_QUERY__NODE__NODE_RES_TARGET);
};

}  // namespace

Selection Binder::BindModification(const Syntax& node) {
  const auto refuse_returning = [&](std::size_t count) {
    if (count > 0) Refuse(tree_->Find("returning", 0), "RETURNING");
  };
  Selection rows;
  if (node.node_case == PG_QUERY__NODE__NODE_INSERT_STMT) {
    refuse_returning(node.insert_stmt->n_returning_list);
    rows = BindInsert(*node.insert_stmt);
  } else if (node.node_case == PG_QUERY__NODE__NODE_DELETE_STMT) {
    const PgQuery__DeleteStmt& own = *node.delete_stmt;
    refuse_returning(own.n_returning_list);
    BindTarget(*own.relation, Modification::Kind::kDelete);
    rows = BindMatches(*own.relation, {}, {own.using_clause, own.n_using_clause}, own.where_clause,
                       own.with_clause);
  } else {
    const PgQuery__UpdateStmt& own = *node.update_stmt;
    refuse_returning(own.n_returning_list);
    const Relation& source = BindTarget(*own.relation, Modification::Kind::kUpdate);
    const SyntaxList values(own.target_list, own.n_target_list);
    BindTargetColumns(values, source);
    rows = BindMatches(*own.relation, values, {own.from_clause, own.n_from_clause},
                       own.where_clause, own.with_clause);
    if (rows.columns.size() != source.columns.size() + values.size())
      Fail(at_, "each column of SET takes one value", errors::kColumnCount);
    Assign(std::span(rows.columns).last(values.size()), source);
  }
  if (Summary(rows.query).uncertain)
    Fail(0,
         "a change needs certain rows, and these differ from world to world. Read possible.R or "
         "source.R in place of an uncertain R, or choose rows by a subquery's probability()");
  return rows;
}

const Relation& Binder::BindTarget(const PgQuery__RangeVar& name, Modification::Kind kind) {
  const std::size_t at = at_ = OffsetOf(name.location);
  const std::string_view schema = name.schemaname;
  if (!schema.empty() && schema != "public" && schema != "source")
    Fail(at, fmt::format("a change goes to a source; write source.{0} or just {0}", name.relname));
  const Relation& relation = relations_.all[RelationNamed(tree_->IdentifierAt(at, name.relname),
                                                          relations_.model(), *typer_, at, {})];
  const std::vector<const Relation*> sources = relations_.SourcesOf(relation);
  if (sources.empty())
    Fail(at,
         relation.name + " is made by rules, and has no source; change the tables that it reads",
         errors::kHasNoSource);
  if (sources.size() > 1 && kind == Modification::Kind::kUpdate)
    Refuse(at, "UPDATE of a relation with several sources", "delete the rows and insert others");
  statement_->modification = {kind, relation.name};
  return *sources[0];
}

void Binder::BindTargetColumns(SyntaxList names, const Relation& source) {
  std::vector<std::uint32_t>& columns = statement_->modification->columns;
  std::vector<std::string> known;
  known.reserve(source.columns.size());
  for (const Column& column : source.columns) known.push_back(column.name);
  for (const Syntax* node : names) {
    const PgQuery__ResTarget& target = *node->res_target;
    const std::size_t at = OffsetOf(target.location);
    if (target.n_indirection > 0) Refuse(at, "a qualified name or a part of a column as a target");
    const Identifier name = tree_->IdentifierAt(at, target.name);
    const auto found = std::ranges::find_if(known, std::bind_front(&Identifier::Matches, &name));
    if (found == known.end())
      Fail(at,
           fmt::format("the source of {} has no column {}{}", source.owner(), Quoted(name.text),
                       DidYouMean(name.text, known)),
           errors::kUnknownColumn);
    const auto place = static_cast<std::uint32_t>(found - known.begin());
    if (std::ranges::count(columns, place) > 0) Fail(at, Quoted(name.text) + " is given twice");
    columns.push_back(place);
  }
}

/// As PostgreSQL assigns: any number to any other, a date to a timestamp and back, and all to text.
void Binder::Assign(std::span<Expr> values, const Relation& source) {
  const std::vector<std::uint32_t>& columns = statement_->modification->columns;
  for (std::size_t i = 0; i < values.size(); ++i) {
    const Column& column = source.columns[columns[i % columns.size()]];
    Expr& value = values[i];
    if (typer_->Widen(value, column.type)) continue;
    const std::size_t at = value.at;
    const bool converts = column.type == Type::kText ||
                          (IsNumeric(column.type) && IsNumeric(value.type)) ||
                          (IsTemporal(column.type) && IsTemporal(value.type));
    value = converts ? typer_->Cast(std::move(value), column.type, at)
                     : typer_->As(column.type, std::move(value), "the value of " + column.name);
  }
}

/// Plain VALUES become one long row, so that each value takes its own column's type, and so that
/// their number is not limited as that of rules is.
Selection Binder::BindInsert(const PgQuery__InsertStmt& insert) {
  const Relation& source = BindTarget(*insert.relation, Modification::Kind::kInsert);
  const std::size_t at = at_;
  if (insert.on_conflict_clause != nullptr &&
      insert.on_conflict_clause->action != PG_QUERY__ON_CONFLICT_ACTION__ONCONFLICT_NOTHING)
    Refuse(tree_->Find("conflict", at), "ON CONFLICT DO UPDATE",
           "DELETE and INSERT in one transaction do the same");
  if (insert.on_conflict_clause != nullptr && insert.on_conflict_clause->infer != nullptr)
    Refuse(tree_->Find("conflict", at), "ON CONFLICT with columns or a constraint",
           "a source has no key, so leave out the rows that you have with WHERE NOT EXISTS");
  if (insert.select_stmt == nullptr) Refuse(tree_->Find("default", at), "DEFAULT VALUES");
  BindTargetColumns({insert.cols, insert.n_cols}, source);
  Scope scope{};
  if (insert.with_clause != nullptr) BindWith(*insert.with_clause, scope);
  const Select& select = *insert.select_stmt->select_stmt;
  Selection rows;
  std::vector<std::uint32_t>& columns = statement_->modification->columns;
  const auto require_width = [&](std::size_t width, std::size_t place) {
    if (columns.empty()) {
      columns.resize(std::clamp<std::size_t>(width, 1, source.columns.size()));
      std::iota(columns.begin(), columns.end(), 0);
    }
    if (width != columns.size())
      Fail(place,
           fmt::format("this row has {} for {}", mvdb::Counted(width, "value"),
                       mvdb::Counted(columns.size(), "column")),
           errors::kColumnCount);
  };
  if (source.columns.empty()) Refuse(at, "INSERT into a table with no column");
  if (select.n_values_lists > 0 && !HasOwnClauses(select)) {
    Scope own{.outer = &scope, .closed_clause = "VALUES"};
    Site site{&own, &rows.query};
    for (const Syntax* list : SyntaxList(select.values_lists, select.n_values_lists)) {
      require_width(list->list->n_items, OffsetOf(*list->list->items[0], at));
      for (const Syntax* value : SyntaxList(list->list->items, list->list->n_items))
        rows.columns.push_back(
            value->node_case == PG_QUERY__NODE__NODE_SET_TO_DEFAULT
                ? typer_->Literal(
                      {}, source.columns[columns[rows.columns.size() % columns.size()]].type, at)
                : BindValue(*value, site));
    }
    rows.names.resize(rows.columns.size());
  } else {
    rows = BindQuery(select, &scope);
    rows.order.clear();
    require_width(rows.columns.size(), at);
  }
  Assign(rows.columns, source);
  return rows;
}

/// `SELECT target.*, values FROM source.target, others WHERE where`
Selection Binder::BindMatches(PgQuery__RangeVar target, SyntaxList values, SyntaxList others,
                              Syntax* where, PgQuery__WithClause* with) {
  std::string schema = "source";
  target.schemaname = schema.data();
  Syntax table = NodeOfKind(PG_QUERY__NODE__NODE_RANGE_VAR);
  table.range_var = &target;
  std::vector<Syntax*> from{&table};
  from.insert(from.end(), others.begin(), others.end());
  AllColumnsOf all(target.alias != nullptr ? target.alias->aliasname : target.relname);
  all.reference.location = all.target.location = target.location;
  std::vector<Syntax*> items{&all.item};
  items.insert(items.end(), values.begin(), values.end());
  Select select = PG_QUERY__SELECT_STMT__INIT;
  select.op = PG_QUERY__SET_OPERATION__SETOP_NONE;
  select.n_target_list = items.size();
  select.target_list = items.data();
  select.n_from_clause = from.size();
  select.from_clause = from.data();
  select.where_clause = where;
  select.with_clause = with;
  return BindQuery(select, nullptr);
}

}  // namespace mvdb::sql
