#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "base/types/date_spelling.h"
#include "mvdb/value.h"

namespace mvdb {

/// kNone is that of a statement without `from`, whose rows all come from changes.
enum class SourceKind : std::uint8_t { kFile, kPostgres, kSqlite, kNone };
enum class FileFormat : std::uint8_t { kDelimited, kJsonLines };

/// The options after a path. Whatever is left unset is worked out from the file.
struct ReadOptions {
  bool header = true;
  std::optional<char> delimiter;
  char quote = '"';  ///< 0 when nothing is quoted.
  char decimal = 0;
  std::string encoding;
  std::optional<std::size_t> skip;  ///< Lines before the header.
  std::optional<bool> trim;
  std::optional<FileFormat> format;
  char escape = 0;      ///< What makes the next character of a quoted field plain, if anything.
  char comment = 0;     ///< What starts a line that is skipped, if anything.
  bool ragged = false;  ///< Whether a row may end early.
  std::optional<DateOrder> date_order;
};

/// What follows `from` in a statement.
struct Source {
  SourceKind kind = SourceKind::kFile;
  std::string path;
  std::string sql;
  ReadOptions options;
};

/// Equal for sources that name the same rows, read in the same way. It is stored, so it never
/// changes for a source that an earlier release could name.
std::string CanonicalText(const Source& source);

/// A column that a statement wants from its source.
struct WantedColumn {
  std::string name;
  Type type = Type::kInt;
};

}  // namespace mvdb
