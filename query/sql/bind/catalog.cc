// The system tables, and the functions and casts that read them.

#include <set>

#include "base/text/text.h"
#include "query/sql/bind/binder.h"
#include "query/sql/catalog/postgres_types.h"

namespace mvdb::sql {
namespace {

/// Each describes a thing that mvdb never has, and so is NULL.
const std::set<std::string>& NullFunctions() {
  static const std::set<std::string> kAll{"col_description",        "pg_advisory_unlock_all",
                                          "pg_get_constraintdef",   "pg_get_expr",
                                          "pg_get_indexdef",        "pg_get_partkeydef",
                                          "pg_get_serial_sequence", "pg_get_viewdef",
                                          "pg_relation_size",       "pg_database_size",
                                          "pg_table_size",          "pg_total_relation_size",
                                          "shobj_description"};
  return kAll;
}

/// The functions that give one of the session's settings.
const std::map<std::string, std::string>& SettingFunctions() {
  static const std::map<std::string, std::string> kAll{
      {"current_user", "user"},        {"current_role", "user"},
      {"session_user", "user"},        {"user", "user"},
      {"pg_get_userbyid", "user"},     {"current_database", "database"},
      {"current_catalog", "database"}, {"pg_backend_pid", "process"},
      {"version", "server_version"}};
  return kAll;
}

/// Whether it is one of the catalog's arrays of privileges or of options, which are all NULL.
bool IsListOfOptions(const Syntax& node) {
  if (node.node_case != PG_QUERY__NODE__NODE_COLUMN_REF || IsStar(node)) return false;
  const std::string name = LastName({node.column_ref->fields, node.column_ref->n_fields});
  return name == "datacl" || name == "nspacl" || name == "relacl" || name == "attacl" ||
         name == "reloptions";
}

SystemTable TypeNames() {
  SystemTable table{0, {{"oid", Type::kInt}, {"name"}}};
  for (const auto name : {&PostgresType::long_name, &PostgresType::name}) {
    for (const PostgresType& type : kPostgresTypes) {
      table.columns[0].cells.emplace_back(std::int64_t{type.oid});
      table.columns[1].cells.emplace_back(std::string(type.*name));
      ++table.rows;
    }
  }
  return table;
}

}  // namespace

/// The model's names and those of WITH come first.
bool Binder::MayBeSystemTable(const PgQuery__RangeVar& name, const Scope* scope) const {
  const std::string_view schema = name.schemaname;
  if (!schema.empty()) return schema == "pg_catalog" || schema == "information_schema";
  const Identifier own{name.relname};
  if (!own.text.starts_with("pg_")) return false;
  for (; scope != nullptr; scope = scope->outer) {
    if (std::ranges::any_of(scope->tables,
                            [&](const auto& table) { return own.Matches(table.first->name); }))
      return false;
  }
  return std::ranges::none_of(relations_.model(),
                              [&](const Relation& relation) { return own.Matches(relation.name); });
}

/// Its rows are a series of numbers, each of which picks its cells.
std::optional<Joined> Binder::BindSystemTable(const PgQuery__RangeVar& name) {
  const std::size_t at = at_ = OffsetOf(name.location);
  if (std::vector<std::string> names = ColumnsOfEmptyTable(name.schemaname, name.relname);
      !names.empty()) {
    Joined none = AsJoined(VoidRows(std::move(names)));
    for (Field& field : none.fields) field.table = name.relname;
    return none;
  }
  const std::optional<SystemTable> system =
      MakeSystemTable(name.schemaname, name.relname, relations_, typer_->SessionSettings());
  if (!system) return std::nullopt;
  const Variable row = statement_->variables.Add(Type::kInt);
  Selection rows{
      Only(Series{row, Int(1, at), Int(static_cast<std::int64_t>(system->rows), at)}, at)};
  for (const SystemTable::Column& column : system->columns) {
    std::vector<Expr> cells{Read(row, at)};
    for (const Value& cell : column.cells) cells.push_back(typer_->Literal(cell, column.type, at));
    rows.names.emplace_back(column.name);
    rows.columns.push_back(
        cells.size() == 2 ? cells[1] : typer_->Apply(Op::kPick, column.type, std::move(cells), at));
    if (column.ignores_case) rows.columns.back().origin = Origin::kName;
  }
  // A second use keeps it from being inlined, so its columns get indexes.
  Table& table = statement_->tables.emplace_back(Table{.name = name.relname, .uses = 1});
  Fill(table, std::move(rows), {}, at);
  return ReadFrom(table, false, at);
}

SystemTable Binder::SystemTableNamed(std::string_view name) {
  return MakeSystemTable("", name, relations_, typer_->SessionSettings()).value();
}

/// The cell in the column `to` of the first row that has `key` in the column `from`.
Expr Binder::LookUp(const SystemTable& table, std::string_view from, std::string_view to,
                    const Expr& key) {
  const std::size_t at = key.at;
  const SystemTable::Column& keys = table[from];
  const SystemTable::Column& values = table[to];
  std::vector<Expr> parts;
  for (std::size_t row = 0; row < table.rows; ++row) {
    Expr own = typer_->Literal(keys.cells[row], keys.type, at);
    if (keys.type == Type::kText) own.origin = Origin::kName;
    parts.push_back(CompareRows("=", {key}, {own}, at));
    parts.push_back(typer_->Literal(values.cells[row], values.type, at));
  }
  parts.push_back(typer_->Literal({}, values.type, at));
  return typer_->Apply(Op::kCase, values.type, std::move(parts), at);
}

/// Fails if a lookup of a literal name has found nothing.
Expr Binder::Found(Expr result, const Syntax& key, std::string_view kind) {
  const Value* value = typer_->LiteralOf(result);
  if (value == nullptr || *value != Value() || key.node_case != PG_QUERY__NODE__NODE_A_CONST ||
      key.a_const->val_case != PG_QUERY__A__CONST__VAL_SVAL)
    return result;
  // Clients look for descriptions by the oids of system tables, which pg_class does not list.
  std::string_view name = key.a_const->sval->sval;
  if (name.starts_with("pg_catalog.")) name.remove_prefix(name.find('.') + 1);
  if (kind == "regclass" && (!ColumnsOfEmptyTable("", name).empty() ||
                             MakeSystemTable("", name, relations_, typer_->SessionSettings())))
    return result;
  Fail(result.at, "unknown " + std::string(kind) + " " + Quoted(key.a_const->sval->sval),
       kind == "regclass" ? errors::kUnknownTable : ErrorCode::kUnknownName);
}

Expr Binder::TypeName(const Expr& oid, const Expr& modifier) {
  const std::size_t at = oid.at;
  const auto text = [&](const char* own) { return typer_->Literal(own, at); };
  const Expr code = Call("-", {modifier, Int(4, at)}, at);
  Expr digits = Call("concat",
                     {text("("), Call("/", {code, Int(1 << 16, at)}, at), text(","),
                      Call("%", {code, Int(1 << 16, at)}, at), text(")")},
                     at);
  Expr suffix = typer_->Apply(Op::kCase, Type::kText,
                              {typer_->Test(Comparator::kGreater, modifier, Int(1 << 16, at), at),
                               std::move(digits), text("")},
                              at);
  return Call("||", Operands(LookUp(TypeNames(), "oid", "name", oid), std::move(suffix)), at);
}

std::optional<Expr> Binder::BindSystemCall(const std::string& name, SyntaxList arguments,
                                           Site& site, std::size_t at) {
  const auto argument = [&](std::size_t i, Type type) {
    if (i >= arguments.size()) Fail(at, name + " needs more arguments", errors::kWrongArguments);
    return typer_->As(type, BindValue(*arguments[i], site), "the argument of " + name);
  };
  if (name == "array_to_string" && !arguments.empty() && HasPart(*arguments[0], IsListOfOptions))
    return typer_->Literal({}, at);
  if (NullFunctions().contains(name)) return typer_->Literal({}, at);
  if (const auto setting = SettingFunctions().find(name); setting != SettingFunctions().end()) {
    Expr value = LookUp(SystemTableNamed("pg_settings"), "name", "setting",
                        typer_->Literal(setting->second, at));
    if (name == "version") return Call("||", {typer_->Literal("PostgreSQL ", at), value}, at);
    return name == "pg_backend_pid" ? typer_->Cast(std::move(value), Type::kInt, at) : value;
  }
  if (name == "current_schema") return typer_->Literal("public", at);
  if (name == "pg_encoding_to_char") return typer_->Literal("UTF8", at);
  if (name == "pg_is_in_recovery") return typer_->Truth(false, at);
  if (name == "pg_type_is_visible") return typer_->Truth(true, at);
  if (name == "pg_size_pretty" && typer_->LiteralOf(argument(0, Type::kInt)) != nullptr &&
      *typer_->LiteralOf(argument(0, Type::kInt)) == Value())
    return typer_->Literal({}, at);
  if ((name == "array_upper" || name == "array_length") && !arguments.empty()) {
    if (const auto items = BindArray(*arguments[0], Type::kText, site); items && !items->empty())
      return typer_->Apply(Op::kPick, Type::kInt,
                           {argument(1, Type::kInt), Int(std::ssize(*items), at)}, at);
  }
  if (name == "has_schema_privilege" || name == "has_table_privilege" ||
      name == "has_database_privilege") {
    const bool may_write = typer_->SessionSettings()["mvdb.writable"] == "on";
    return Call(
        "~*",
        {argument(std::max<std::size_t>(arguments.size(), 2) - 1, Type::kText),
         typer_->Literal(
             may_write ? "select|usage|connect|insert|update|delete" : "select|usage|connect", at)},
        at);
  }
  if (name == "current_setting") {
    Expr value =
        LookUp(SystemTableNamed("pg_settings"), "name", "setting", argument(0, Type::kText));
    return arguments.size() > 1 ? value : Found(std::move(value), *arguments[0], "variable");
  }
  if (name == "obj_description")
    return LookUp(SystemTableNamed("pg_description"), "objoid", "description",
                  argument(0, Type::kInt));
  if (name == "format_type") return TypeName(argument(0, Type::kInt), argument(1, Type::kInt));
  if (name == "to_regtype" || name == "to_regclass")
    return CastToObject(name.substr(3), argument(0, Type::kText));
  if (name != "pg_table_is_visible") return std::nullopt;
  // The schemas on the path have PostgreSQL's own oids, which are the low ones.
  constexpr std::int64_t kFirstOwnOid = 16384;
  return typer_->Test(
      Comparator::kLess,
      LookUp(SystemTableNamed("pg_class"), "oid", "relnamespace", argument(0, Type::kInt)),
      Int(kFirstOwnOid, at), at);
}

/// A name becomes its oid, and an oid its name.
std::optional<Expr> Binder::CastToObject(const std::string& type, Expr value) {
  if (type == "regproc" && value.type == Type::kText) return value;
  if (type != "regclass" && type != "regtype" && type != "regnamespace") return std::nullopt;
  const SystemTable table =
      type == "regtype" ? TypeNames()
                        : SystemTableNamed(type == "regclass" ? "pg_class" : "pg_namespace");
  const std::string_view names = type == "regclass" ? "regclass" : table.columns[1].name;
  if (value.type != Type::kText) return LookUp(table, "oid", names, value);
  const std::size_t at = value.at;
  value = Call("regexp_replace",
               {value, typer_->Literal(R"(^(public|pg_catalog)\.|")", at), typer_->Literal("", at),
                typer_->Literal("g", at)},
               at);
  return LookUp(table, names, "oid", value);
}

}  // namespace mvdb::sql
