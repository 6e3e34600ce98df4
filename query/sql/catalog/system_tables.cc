#include "query/sql/catalog/system_tables.h"

#include <algorithm>
#include <functional>
#include <set>

#include "base/text/text.h"
#include "base/text/unicode.h"
#include "mvdb/error.h"
#include "query/sql/catalog/postgres_types.h"
#include "storage/columns/source_columns.h"

namespace mvdb::sql {
namespace {

constexpr std::int64_t kOwnerOid = 10;
constexpr std::int64_t kClassOid = 1259;
constexpr std::int64_t kTablespaceOid = 1663;
constexpr std::int64_t kFirstTableOid = 16400;
constexpr std::int64_t kUtf8Encoding = 6;

struct ListedSchema {
  std::string_view name;
  std::int64_t oid;
};
constexpr auto kSchemas = std::to_array<ListedSchema>({{"public", 2200},
                                                       {"possible", 16384},
                                                       {"source", 16385},
                                                       {"cluster", 16386},
                                                       {"pg_catalog", 11},
                                                       {"information_schema", 13000}});

struct ListedTable {
  std::int64_t oid;
  ListedSchema schema;
  std::string name;
  std::vector<std::pair<std::string, Type>> columns;
  bool is_uncertain = false;
  std::uint64_t rows = 0;
};

struct ListedColumn {
  const ListedTable* table;
  std::int64_t number;
  std::string name;
  Type type;
};

/// Gathers a table a column at a time, from a list with an item for each row.
template <typename Item>
class Tabulator {
 public:
  Tabulator(std::span<const Item> items, bool ignores_case)
      : items_(items), ignores_case_(ignores_case) {
    table_.rows = items.size();
  }

  /// `cell` is a value, or a function of an item that gives one.
  template <typename Cell>
  Tabulator& operator()(std::string_view name, Cell cell) {
    SystemTable::Column& column = table_.columns.emplace_back(SystemTable::Column{name});
    if constexpr (std::is_invocable_v<Cell, const Item&>) {
      column.type = TypeOf<std::decay_t<std::invoke_result_t<Cell, const Item&>>>();
      for (const Item& item : items_) column.cells.push_back(ValueOf(std::invoke(cell, item)));
    } else {
      column.type = TypeOf<Cell>();
      column.cells.push_back(ValueOf(cell));
    }
    return *this;
  }

  template <typename Cell>
  Tabulator& Name(std::string_view name, Cell cell) {
    (*this)(name, cell).table_.columns.back().ignores_case = ignores_case_;
    return *this;
  }

  /// Columns that all have one value. Their names are separated by spaces.
  template <typename Cell>
  Tabulator& All(std::string_view names, Cell cell) {
    for (std::size_t at = 0, end = 0; end != std::string_view::npos; at = end + 1)
      (*this)(names.substr(at, (end = names.find(' ', at)) - at), cell);
    return *this;
  }

  SystemTable Finish() { return std::move(table_); }

 private:
  template <typename Cell>
  static constexpr Type TypeOf() {
    if (std::is_same_v<Cell, bool>) return Type::kBool;
    if (std::is_same_v<Cell, double>) return Type::kFloat;
    return std::is_integral_v<Cell> || std::is_same_v<Cell, std::optional<int>> ? Type::kInt
                                                                                : Type::kText;
  }

  template <typename Cell>
  static Value ValueOf(const Cell& cell) {
    if constexpr (std::is_integral_v<Cell>) {
      return static_cast<std::int64_t>(cell);
    } else if constexpr (std::is_same_v<Cell, std::optional<int>>) {
      return cell ? Value(std::int64_t{*cell}) : Value();
    } else if constexpr (std::is_convertible_v<Cell, std::string_view>) {
      return std::string(cell);
    } else {
      return cell;
    }
  }

  std::span<const Item> items_;
  bool ignores_case_;
  SystemTable table_;
};

/// Makes the system tables of one database.
class SystemTables {
 public:
  SystemTables(StoredRelations relations, const SessionSettings& session) : session_(session) {
    session_.insert(FixedSettings().begin(), FixedSettings().end());
    for (std::size_t i = 0; i < relations.model_count; ++i) {
      if (!relations.all[i].is_hidden()) List(relations.all[i], i, relations);
    }
    std::set<std::pair<std::string_view, std::string>> names;
    for (const ListedTable& table : tables_) {
      ignores_case_ =
          ignores_case_ && names.emplace(table.schema.name, FoldCase(table.name)).second;
      for (std::size_t i = 0; i < table.columns.size(); ++i)
        columns_.push_back({&table, static_cast<std::int64_t>(i + 1), table.columns[i].first,
                            table.columns[i].second});
    }
    tables_of_catalog_ = tables_;
    tables_of_catalog_.push_back({kClassOid, kSchemas[4], "pg_class"});
  }

  SystemTable Namespaces() const {
    return Of(kSchemas)("oid", &ListedSchema::oid)("nspname", &ListedSchema::name)(
               "nspowner", kOwnerOid)("nspacl", Missing())
        .Finish();
  }

  SystemTable Classes() const {
    auto table = Of(tables_of_catalog_);
    table("oid", &ListedTable::oid).Name("relname", &ListedTable::name);
    table("relnamespace", [](const ListedTable& own) { return own.schema.oid; });
    table("regclass", [](const ListedTable& own) {
      return own.schema.oid < kSchemas[1].oid ? own.name
                                              : std::string(own.schema.name) + "." + own.name;
    });
    table("relnatts", [](const ListedTable& own) { return own.columns.size(); });
    table("reltuples", [](const ListedTable& own) { return static_cast<double>(own.rows); });
    table("relowner", kOwnerOid)("relkind", "r")("relpersistence", "p")("relreplident", "d");
    table.All("reltype reloftype relam reltablespace relpages reltoastrelid relchecks", 0);
    table.All(
        "relhasindex relhasrules relhastriggers relhassubclass relrowsecurity relforcerowsecurity "
        "relispartition",
        false);
    return table.All("relacl reloptions relpartbound", Missing()).Finish();
  }

  SystemTable Attributes() const {
    auto table = Of(columns_);
    table("attrelid", [](const ListedColumn& own) { return own.table->oid; });
    table.Name("attname", &ListedColumn::name)("attnum", &ListedColumn::number);
    table("atttypid", [](const ListedColumn& own) { return PostgresTypeOf(own.type).oid; });
    table("attlen", [](const ListedColumn& own) { return PostgresTypeOf(own.type).size; });
    table("atttypmod", [](const ListedColumn& own) { return ModifierOf(own.type); });
    table("attstorage", "p")("attstattarget", -1)("attislocal", true)
        .All("attndims attinhcount attcollation", 0);
    table.All("attnotnull atthasdef attisdropped", false)
        .All("attidentity attgenerated attcompression", "");
    return table.All("attacl attoptions", Missing()).Finish();
  }

  SystemTable Types() const {
    auto table = Of(kPostgresTypes);
    table("oid", &PostgresType::oid)("typname", &PostgresType::name)("typlen", &PostgresType::size);
    table("typarray", &PostgresType::array_oid)("typcategory", &PostgresType::category);
    table("typnamespace", kSchemas[4].oid)("typowner", kOwnerOid)("typtype", "b")("typdelim", ",");
    table("typinput", "")("typnotnull", false)("typisdefined", true)("typtypmod", -1)("typdefault",
                                                                                      Missing());
    return table.All("typrelid typelem typbasetype typndims typcollation", 0).Finish();
  }

  SystemTable Descriptions() const {
    auto table = Of(tables_);
    table("objoid", &ListedTable::oid)("classoid", kClassOid)("objsubid", 0);
    return table("description",
                 [](const ListedTable& own) { return own.is_uncertain ? "uncertain" : "certain"; })
        .Finish();
  }

  SystemTable Databases() const {
    auto table = Of(kOneRow);
    table("oid", 5)("datname", session_.at("database"))("datdba", kOwnerOid)("encoding",
                                                                             kUtf8Encoding);
    table("datlocprovider", "c")
        .All("datcollate datctype", "C")("datistemplate", false)("datallowconn", true);
    return table("dattablespace", kTablespaceOid).All("daticulocale datacl", Missing()).Finish();
  }

  SystemTable Tablespaces() const {
    return Of(kOneRow)("oid", kTablespaceOid)("spcname", "pg_default").Finish();
  }

  SystemTable Roles() const {
    auto table = Of(kOneRow);
    table("oid", kOwnerOid)("rolname", session_.at("user"))("rolcanlogin", true);
    return table.All("rolsuper rolcreaterole rolcreatedb", false).Finish();
  }

  SystemTable Settings() const {
    using Entry = std::pair<std::string, std::string>;
    const std::vector<Entry> entries(session_.begin(), session_.end());
    return Of(entries)("name", &Entry::first)("setting", &Entry::second).Finish();
  }

  SystemTable Tables() const {
    auto table = Of(tables_);
    table("schemaname", [](const ListedTable& own) { return own.schema.name; });
    table.Name("tablename", &ListedTable::name)("tableowner", session_.at("user"));
    return table("tablespace", Missing())
        .All("hasindexes hasrules hastriggers rowsecurity", false)
        .Finish();
  }

  SystemTable StandardSchemata() const {
    auto table = Of(kSchemas);
    table("catalog_name", session_.at("database"))("schema_name", &ListedSchema::name);
    return table("schema_owner", session_.at("user")).Finish();
  }

  SystemTable StandardTables() const {
    auto table = Of(tables_);
    table("table_catalog", session_.at("database"));
    table("table_schema", [](const ListedTable& own) { return own.schema.name; });
    return table.Name("table_name", &ListedTable::name)("table_type", "BASE TABLE").Finish();
  }

  SystemTable StandardColumns() const {
    using Digits = std::optional<int>;
    auto table = Of(columns_);
    table("table_catalog", session_.at("database"));
    table("table_schema", [](const ListedColumn& own) { return own.table->schema.name; });
    table.Name("table_name", [](const ListedColumn& own) { return own.table->name; });
    table.Name("column_name", &ListedColumn::name)("ordinal_position", &ListedColumn::number);
    table("column_default", Missing())("is_nullable", "YES");
    table("data_type", [](const ListedColumn& own) { return PostgresTypeOf(own.type).long_name; });
    table("character_maximum_length", Digits());
    table("numeric_precision", [](const ListedColumn& own) {
      return IsDecimal(own.type) ? Digits(kDecimalDigits) : Digits();
    });
    table("numeric_scale", [](const ListedColumn& own) {
      return IsDecimal(own.type) ? Digits(ScaleOf(own.type)) : Digits();
    });
    table("udt_name", [](const ListedColumn& own) { return PostgresTypeOf(own.type).name; });
    return table("is_identity", "NO")("is_generated", "NEVER").Finish();
  }

 private:
  static constexpr std::array kOneRow{0};

  template <typename Items>
  Tabulator<typename Items::value_type> Of(const Items& items) const {
    return {items, ignores_case_};
  }

  void List(const Relation& relation, std::size_t number, StoredRelations relations) {
    const auto add = [&](std::size_t schema, bool is_uncertain, std::uint64_t rows) -> auto& {
      const auto oid = kFirstTableOid + static_cast<std::int64_t>((4 * number) + schema);
      return tables_
          .emplace_back(
              ListedTable{oid, kSchemas.at(schema), relation.name, {}, is_uncertain, rows})
          .columns;
    };
    const auto fill = [](auto& columns, std::span<const Column> from) {
      for (const Column& column : from) columns.emplace_back(column.name, column.type);
    };
    fill(add(0, relation.uncertain, relation.live_rows()), relation.columns);
    if (relation.uncertain) fill(add(1, false, relation.live_rows()), relation.columns);
    if (const std::vector<const Relation*> sources = relations.SourcesOf(relation);
        !sources.empty()) {
      auto& columns = add(2, false, sources[0]->live_rows());
      for (const Column* column : SourceColumns(sources, relation.columns.size()).all)
        fill(columns, {column, 1});
    }
    if (relation.is_clustering()) fill(add(3, true, 0), ClusterColumnsOf(relation));
  }

  SessionSettings session_;
  std::vector<ListedTable> tables_;
  /// With pg_class itself, by whose oid clients look for descriptions.
  std::vector<ListedTable> tables_of_catalog_;
  std::vector<ListedColumn> columns_;
  /// False if two tables differ only in case.
  bool ignores_case_ = true;
};

std::string QualifiedName(std::string_view schema, std::string_view name) {
  return schema.empty() || schema == "pg_catalog" ? std::string(name)
                                                  : std::string(schema) + "." + std::string(name);
}

}  // namespace

const SessionSettings& FixedSettings() {
  static const SessionSettings kAll{{"user", "mvdb"},
                                    {"database", "mvdb"},
                                    {"process", "0"},
                                    {"server_version", "15.0 (mvdb " MVDB_VERSION ")"},
                                    {"server_version_num", "150000"},
                                    {"server_encoding", "UTF8"},
                                    {"integer_datetimes", "on"},
                                    {"is_superuser", "off"},
                                    {"in_hot_standby", "off"},
                                    {"lc_collate", "C"},
                                    {"default_table_access_method", "heap"},
                                    {"max_identifier_length", "63"},
                                    {"max_index_keys", "32"}};
  return kAll;
}

const SystemTable::Column& SystemTable::operator[](std::string_view name) const {
  const auto found = std::ranges::find(columns, name, &Column::name);
  if (found == columns.end()) throw InternalError("a system table lacks a column");
  return *found;
}

std::optional<SystemTable> MakeSystemTable(std::string_view schema, std::string_view name,
                                           StoredRelations relations,
                                           const SessionSettings& session) {
  static const std::map<std::string, SystemTable (SystemTables::*)() const> kMakers{
      {"pg_namespace", &SystemTables::Namespaces},
      {"pg_class", &SystemTables::Classes},
      {"pg_attribute", &SystemTables::Attributes},
      {"pg_type", &SystemTables::Types},
      {"pg_description", &SystemTables::Descriptions},
      {"pg_database", &SystemTables::Databases},
      {"pg_tablespace", &SystemTables::Tablespaces},
      {"pg_roles", &SystemTables::Roles},
      {"pg_settings", &SystemTables::Settings},
      {"pg_tables", &SystemTables::Tables},
      {"information_schema.schemata", &SystemTables::StandardSchemata},
      {"information_schema.tables", &SystemTables::StandardTables},
      {"information_schema.columns", &SystemTables::StandardColumns}};
  const auto maker = kMakers.find(QualifiedName(schema, name));
  if (maker == kMakers.end()) return std::nullopt;
  return std::invoke(maker->second, SystemTables(relations, session));
}

std::vector<std::string> ColumnsOfEmptyTable(std::string_view schema, std::string_view name) {
  static const std::map<std::string, std::string> kColumns{
      {"pg_am", "oid,amname"},
      {"pg_attrdef", "oid,adrelid,adnum,adbin"},
      {"pg_auth_members", "roleid,member"},
      {"pg_collation", "oid,collname,collnamespace"},
      {"pg_constraint",
       "oid,conname,connamespace,contype,conrelid,contypid,conindid,confrelid,conkey"},
      {"pg_depend", "classid,objid,refclassid,refobjid,refobjsubid,deptype"},
      {"pg_enum", "oid,enumtypid,enumsortorder,enumlabel"},
      {"pg_extension", "oid,extname"},
      {"pg_foreign_table", "ftrelid"},
      {"pg_index", "indexrelid,indrelid,indisunique,indisprimary,indkey"},
      {"pg_indexes", "schemaname,tablename,indexname,indexdef"},
      {"pg_inherits", "inhrelid,inhparent,inhseqno"},
      {"pg_matviews", "schemaname,matviewname"},
      {"pg_opclass", "oid,opcname"},
      {"pg_partitioned_table", "partrelid"},
      {"pg_policy", "oid,polname,polrelid"},
      {"pg_proc", "oid,proname,pronamespace"},
      {"pg_publication", "oid,pubname"},
      {"pg_publication_namespace", "oid"},
      {"pg_publication_rel", "oid"},
      {"pg_range", "rngtypid,rngsubtype"},
      {"pg_rewrite", "oid,rulename,ev_class"},
      {"pg_sequence", "seqrelid"},
      {"pg_statistic_ext", "oid"},

      {"pg_trigger", "oid,tgname,tgrelid"},
      {"pg_views", "schemaname,viewname"},
      {"information_schema.key_column_usage",
       "constraint_schema,constraint_name,table_schema,table_name,column_name,ordinal_position"},
      {"information_schema.referential_constraints", "constraint_schema,constraint_name"},
      {"information_schema.routines", "routine_schema,routine_name"},
      {"information_schema.table_constraints",
       "constraint_schema,constraint_name,table_schema,table_name,constraint_type"},
      {"information_schema.views", "table_schema,table_name"}};
  const auto found = kColumns.find(QualifiedName(schema, name));
  return found == kColumns.end() ? std::vector<std::string>() : SplitAtCommas(found->second);
}

}  // namespace mvdb::sql
