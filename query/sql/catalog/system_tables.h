#pragma once

#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "query/sql/catalog/stored_relations.h"

// The tables of pg_catalog and information_schema from which PostgreSQL's clients list tables and
// columns.

namespace mvdb::sql {

using SessionSettings = std::map<std::string, std::string>;

/// Those that no session can change, and the "user", the "database" and the "process" of a request
/// without one.
const SessionSettings& FixedSettings();

struct SystemTable {
  struct Column {
    std::string_view name;
    Type type = Type::kText;
    /// Whether it has the names of tables or of columns, and SQL finds those in any case.
    bool ignores_case = false;
    /// One for each row, or just one if they are all the same.
    std::vector<Value> cells;
  };

  const Column& operator[](std::string_view name) const;

  std::size_t rows = 0;
  std::vector<Column> columns;
};

/// An empty `schema` stands for pg_catalog.
std::optional<SystemTable> MakeSystemTable(std::string_view schema, std::string_view name,
                                           StoredRelations relations,
                                           const SessionSettings& session);

/// The main columns of a catalog of things that mvdb never has. It is empty for any other name.
std::vector<std::string> ColumnsOfEmptyTable(std::string_view schema, std::string_view name);

}  // namespace mvdb::sql
