// The items of FROM.

#include <fmt/core.h>

#include <utility>

#include "base/text/text.h"
#include "query/sql/bind/binder.h"
#include "storage/columns/source_columns.h"

namespace mvdb::sql {

std::uint32_t RelationNamed(const Identifier& name, std::span<const Relation> model,
                            const Typer& typer, std::size_t at, std::vector<std::string> names) {
  std::vector<std::uint32_t> found;
  for (std::uint32_t number = 0; number < model.size(); ++number) {
    if (model[number].is_hidden()) continue;
    if (model[number].name == name.text) return number;
    if (name.Matches(names.emplace_back(model[number].name))) found.push_back(number);
  }
  if (found.size() == 1) return found[0];
  typer.Fail(at, errors::kUnknownTable,
             found.empty()
                 ? "unknown table " + Quoted(name.text) + DidYouMean(name.text, names)
                 : fmt::format("the table {} is ambiguous; spell it as {} or {}", Quoted(name.text),
                               model[found[0]].name, model[found[1]].name));
}

namespace {

std::vector<std::string> CommonNames(const std::vector<Field>& left,
                                     const std::vector<Field>& right) {
  std::vector<std::string> names;
  for (const Field& field : left) {
    if (!field.is_merged && std::ranges::any_of(right, [&](const Field& other) {
          return !other.is_merged && Identifier{field.name}.Matches(other.name);
        }))
      names.push_back(field.name);
  }
  return names;
}

}  // namespace

Joined Binder::BindFrom(SyntaxList items, Scope& scope) {
  Scope earlier{.outer = &scope, .closed_clause = "FROM"};
  Joined all;
  for (const Syntax* item : items) {
    Joined own = BindFromItem(*item, scope, earlier);
    RequireOwnNames(earlier.fields, own.fields);
    Extend(all.query, own.query);
    std::ranges::move(own.fields, std::back_inserter(earlier.fields));
    if (items.size() == 1) all.order = std::move(own.order);
  }
  all.fields = std::move(earlier.fields);
  return all;
}

void Binder::RequireOwnNames(const std::vector<Field>& earlier, const std::vector<Field>& added) {
  std::set<std::string_view> tables;
  for (const Field& field : added) tables.insert(field.table);
  for (const Field& field : earlier) {
    if (!field.table.empty() && tables.contains(field.table))
      Fail(at_,
           "FROM has two tables named " + Quoted(field.table) + "; give one another name with AS",
           errors::kDuplicateAlias);
  }
}

Joined Binder::BindFromItem(const Syntax& item, Scope& scope, Scope& lateral) {
  const Nested nested(*this, OffsetOf(item, at_));
  switch (item.node_case) {
    case PG_QUERY__NODE__NODE_RANGE_VAR: return BindTable(*item.range_var, scope);
    case PG_QUERY__NODE__NODE_JOIN_EXPR: return BindJoin(*item.join_expr, scope, lateral);
    case PG_QUERY__NODE__NODE_RANGE_FUNCTION: return BindSeries(*item.range_function, lateral);
    case PG_QUERY__NODE__NODE_RANGE_SUBSELECT: {
      const PgQuery__RangeSubselect& subquery = *item.range_subselect;
      Joined rows =
          AsJoined(BindSubquery(*subquery.subquery, subquery.lateral != 0 ? &lateral : &scope));
      Rename(rows, subquery.alias, at_);
      return rows;
    }
    default:
      Refuse(at_, item.node_case == PG_QUERY__NODE__NODE_RANGE_TABLE_SAMPLE ? "TABLESAMPLE"
                                                                            : "XMLTABLE");
  }
}

Joined Binder::AsJoined(Selection selection) {
  Joined rows{std::move(selection.query), {}, std::move(selection.order)};
  for (std::size_t i = 0; i < selection.columns.size(); ++i)
    rows.fields.push_back({"", std::move(selection.names[i]),
                           DefineIn(rows.query, std::move(selection.columns[i])), false,
                           selection.is_void});
  return rows;
}

void Binder::Rename(Joined& rows, const PgQuery__Alias* alias, std::size_t at) {
  if (alias == nullptr) return;
  std::erase_if(rows.fields, std::mem_fn(&Field::is_merged));
  if (alias->n_colnames > rows.fields.size())
    Fail(at,
         fmt::format("{} has {}, and {} names are given", Quoted(alias->aliasname),
                     mvdb::Counted(rows.fields.size(), "column"), alias->n_colnames),
         ErrorCode::kType);
  for (Field& field : rows.fields) field.table = alias->aliasname;
  for (std::size_t i = 0; i < alias->n_colnames; ++i)
    rows.fields[i].name = alias->colnames[i]->string->sval;
}

Joined Binder::ReadFrom(Table& table, bool is_self, std::size_t at) {
  Joined rows;
  Reference reference{&table, {}, is_self};
  for (std::size_t i = 0; i < table.columns.size(); ++i)
    rows.fields.push_back(
        {table.name, table.names[i],
         reference.columns.emplace_back(statement_->variables.AddLike(Read(table.columns[i])))});
  table.uses += is_self ? 0 : 1;
  rows.query = Only(std::move(reference), at);
  return rows;
}

Joined Binder::BindTable(const PgQuery__RangeVar& name, Scope& scope) {
  const std::size_t at = OffsetOf(name.location);
  const Identifier identifier = tree_->IdentifierAt(at, name.relname);
  std::optional<Joined> rows;
  std::vector<std::string> defined;
  for (const Scope* own = &scope; own != nullptr && *name.schemaname == '\0'; own = own->outer) {
    for (const auto& [table, is_self] : own->tables) {
      if (!rows && identifier.Matches(defined.emplace_back(table->name)))
        rows = ReadFrom(*table, is_self, at);
    }
  }
  if (MayBeSystemTable(name, &scope)) rows = BindSystemTable(name);
  Joined found = rows ? *std::move(rows) : BindStored(name, std::move(defined));
  Rename(found, name.alias, at);
  return found;
}

/// A misspelt name may also have meant one of those that WITH has `defined`.
Joined Binder::BindStored(const PgQuery__RangeVar& name, std::vector<std::string> defined) {
  using enum Scan::Form;
  const std::size_t at = OffsetOf(name.location);
  const std::string_view schema = name.schemaname;
  const std::uint32_t number = RelationNamed(tree_->IdentifierAt(at, name.relname),
                                             relations_.model(), *typer_, at, std::move(defined));
  if (*name.catalogname != '\0') Refuse(at, "the name of a database before that of a table");
  const Relation& relation = relations_.all[number];
  const auto scan = [&](Scan node, std::span<const Column> columns) {
    Selection rows;
    for (const Column& column : columns) {
      rows.names.push_back(column.name);
      rows.columns.push_back(
          Read(node.columns.emplace_back(statement_->variables.Add(column.type)), at));
    }
    rows.query = Only(std::move(node), at);
    return rows;
  };
  const std::vector<const Relation*> sources = relations_.SourcesOf(relation);
  Selection rows;
  if (schema.empty() || schema == "public" || schema == "possible") {
    rows = scan({schema == "possible" ? kCandidates : kTuples, number,
                 relation.uncertain && schema != "possible"},
                relation.columns);
  } else if (schema == "cluster") {
    if (!relation.is_clustering())
      Fail(at, fmt::format("cluster.{0} needs a clustering, and {0} is none", relation.name));
    rows = scan({kClusters, number, true}, ClusterColumnsOf(relation));
  } else if (schema == "source") {
    const SourceColumns columns(sources, relation.columns.size());
    std::vector<Selection> parts;
    for (std::size_t i = 0; i < sources.size(); ++i) {
      const auto source = static_cast<std::uint32_t>(sources[i] - relations_.all.data());
      Selection& part = parts.emplace_back(scan({kSource, source}, sources[i]->columns));
      const std::vector<Expr> own = std::exchange(part.columns, {});
      part.names.clear();
      for (const std::optional<std::uint32_t> place : columns.places[i]) {
        const Column& column = *columns.all[part.names.size()];
        part.names.push_back(column.name);
        part.columns.push_back(place ? own[*place] : typer_->Literal({}, column.type, at));
      }
    }
    if (parts.empty()) Fail(at, relation.name + " is made by rules, and has no source");
    rows = parts.size() == 1 ? std::move(parts[0])
                             : UnionOf(std::move(parts), "the sources of " + relation.name, at);
  } else {
    Fail(at,
         fmt::format("unknown schema {}; there are possible, source and cluster", Quoted(schema)),
         errors::kUnknownTable);
  }
  Joined joined{std::move(rows.query)};
  for (std::size_t i = 0; i < rows.names.size(); ++i) {
    joined.fields.push_back({relation.name, rows.names[i], rows.columns[i].index});
    if (!sources.empty()) joined.fields.back().source = sources[0];
  }
  return joined;
}

Joined Binder::BindSeries(const PgQuery__RangeFunction& function, Scope& lateral) {
  const Syntax& node = *function.functions[0]->list->items[0];
  const std::size_t at = OffsetOf(node, at_);
  const std::string name = node.node_case == PG_QUERY__NODE__NODE_FUNC_CALL
                               ? LastName({node.func_call->funcname, node.func_call->n_funcname})
                               : "";
  if (name != "generate_series") Refuse(at, "the function " + Quoted(name) + " in FROM");
  if (function.ordinality != 0 || function.is_rowsfrom != 0)
    Refuse(at, "WITH ORDINALITY or ROWS FROM");
  Joined rows;
  Site site{&lateral, &rows.query};
  std::vector<Expr> bounds = BindEach({node.func_call->args, node.func_call->n_args}, site);
  if (bounds.size() != 2 && bounds.size() != 3)
    Fail(at, "generate_series takes a start, an end and perhaps a step", ErrorCode::kType);
  for (Expr& bound : bounds)
    bound = typer_->As(Type::kInt, std::move(bound), "an argument of generate_series");
  const Origin origin = CommonOrigin(bounds, Type::kInt);
  Variable variable = statement_->variables.Add(Type::kInt, origin);
  if (bounds.size() == 2) {
    Add(rows.query, Series{variable, bounds[0], bounds[1]}, at);
  } else {
    const Expr span = Call("-", {bounds[1], bounds[0]}, at);
    Add(rows.query,
        Series{variable, Int(0, at),
               typer_->Apply(Op::kQuotient, Type::kInt, {span, bounds[2]}, at)},
        at);
    variable = DefineIn(rows.query,
                        Call("+", {bounds[0], Call("*", {Read(variable, at), bounds[2]}, at)}, at));
  }
  rows.fields.push_back(
      {name, function.alias != nullptr ? function.alias->aliasname : name, variable});
  Rename(rows, function.alias, at);
  return rows;
}

/// Returns the columns of USING or NATURAL, which `merged` defines.
std::vector<Field> Binder::MergeColumns(const PgQuery__JoinExpr& join, Joined& left, Joined& right,
                                        Query& condition, Query& merged) {
  std::vector<std::string> names =
      join.is_natural != 0 ? CommonNames(left.fields, right.fields) : std::vector<std::string>();
  for (const Syntax* name : SyntaxList(join.using_clause, join.n_using_clause))
    names.emplace_back(name->string->sval);
  const std::size_t at = tree_->Find("using", at_);
  std::vector<Field> fields;
  for (const std::string& name : names) {
    std::vector<Expr> both;
    fields.push_back({join.join_using_alias != nullptr ? join.join_using_alias->aliasname : ""});
    for (Joined* side : {&right, &left}) {
      const Scope scope{.fields = side->fields};
      const Field* found = scope.Find({}, {name}, typer_->program().source, at);
      if (found == nullptr) scope.FailToFind({}, {name}, typer_->program().source, at);
      side->fields[static_cast<std::size_t>(found - scope.fields.data())].is_merged = true;
      both.insert(both.begin(), Read(found->variable, at));
      fields.back().name = found->name;
    }
    AddFilter(typer_->Test(Comparator::kEqual, both[0], both[1], at), condition);
    typer_->Unify(both, "the columns of USING");
    fields.back().variable =
        DefineIn(merged, join.jointype == PG_QUERY__JOIN_TYPE__JOIN_FULL
                             ? Call("coalesce", both, at)
                             : both[join.jointype == PG_QUERY__JOIN_TYPE__JOIN_RIGHT ? 1 : 0]);
  }
  return fields;
}

Joined Binder::BindJoin(const PgQuery__JoinExpr& join, Scope& scope, Scope& lateral) {
  const bool keeps_right = join.jointype == PG_QUERY__JOIN_TYPE__JOIN_RIGHT ||
                           join.jointype == PG_QUERY__JOIN_TYPE__JOIN_FULL;
  Joined left = BindFromItem(*join.larg, scope, lateral);
  Scope after_left{.outer = &lateral, .fields = left.fields, .closed_clause = "FROM"};
  Joined right = BindFromItem(*join.rarg, scope, keeps_right ? lateral : after_left);
  const std::size_t at = at_;
  RequireOwnNames(left.fields, right.fields);
  Query condition;
  Query merged;
  Joined rows{.fields = MergeColumns(join, left, right, condition, merged)};
  for (const Joined* side : {&left, &right})
    std::ranges::copy(side->fields, std::back_inserter(rows.fields));
  Scope both{.outer = &scope, .fields = rows.fields, .closed_clause = "the condition of a join"};
  Site site{&both, &condition};
  if (join.quals != nullptr) BindFilter(*join.quals, site, "the condition of a join");

  if (join.jointype == PG_QUERY__JOIN_TYPE__JOIN_RIGHT) std::swap(left, right);
  if (join.jointype == PG_QUERY__JOIN_TYPE__JOIN_FULL) {
    JoinFully(left, right, condition, merged, rows.fields);
  } else {
    Extend(right.query, condition);
    Extend(left.query, join.jointype == PG_QUERY__JOIN_TYPE__JOIN_INNER
                           ? right.query
                           : Only(Optional{right.query}, at));
    Extend(left.query, merged);
  }
  rows.query = std::move(left.query);
  Rename(rows, join.alias, at);
  return rows;
}

/// A left join, and then the right rows that have no partner. It leaves the result in `left`, and
/// gives `fields` new variables.
void Binder::JoinFully(Joined& left, Joined& right, const Query& condition, const Query& merged,
                       std::vector<Field>& fields) {
  // Both branches read both sides, so a chain of such joins would double at each step.
  for (Joined* side : {&left, &right}) {
    if (std::ranges::none_of(side->query, &Node::As<Union>)) continue;
    Table& table = statement_->tables.emplace_back(
        Table{.name = "joined rows", .query = std::move(side->query), .uses = 2});
    for (const Field& field : side->fields) table.columns.push_back(field.variable);
    side->query = Only(Reference{&table, table.columns}, at_);
  }
  const Variables of_left = Summary(left.query).defines;
  Query partners = right.query;
  Extend(partners, condition);
  Query other_partners = left.query;
  Extend(other_partners, condition);
  Union all{{std::move(left.query), std::move(right.query)}};
  Add(all.branches[0], Optional{std::move(partners)}, at_);
  Add(all.branches[1], Exists{std::move(other_partners), true}, at_);
  for (Field& field : fields) {
    const auto defines = [&](const auto& node) { return node->defines.contains(field.variable); };
    const auto definition = std::ranges::find_if(merged, defines);
    const Expr value = definition != merged.end() ? std::get<Define>((*definition)->action).value
                                                  : Read(field.variable, at_);
    field.variable = all.columns.emplace_back(DefineIn(all.branches[0], value));
    const auto without_left = [&](const Expr& slot) {
      return of_left.contains(slot.index) ? typer_->Literal({}, slot.type, slot.at) : slot;
    };
    Add(all.branches[1], Define{field.variable, WithSlots(value, without_left)}, at_);
  }
  left.query = Only(std::move(all), at_);
}

}  // namespace mvdb::sql
