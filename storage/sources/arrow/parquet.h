#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "storage/sources/arrow/arrow_reader.h"

// Parquet files, by way of Arrow streams. Apache's library is in an optional part, which is loaded
// when it is first needed.

namespace mvdb {

/// By its first bytes, or else its extension.
bool IsParquet(const std::string& path);

/// Opens a stream of the columns at some places, or of all. False if it has no Parquet library.
using ParquetOpener = bool (*)(const std::string& path,
                               const std::optional<std::vector<std::size_t>>& places,
                               ArrowArrayStream& rows);
/// For a program that may have a library of its own, which is then tried first.
inline constinit ParquetOpener own_parquet_opener = nullptr;

struct ParquetColumn {
  std::string name;
  /// False for a list and the like.
  bool is_readable = true;
  /// Unset for one that a folder's name gives, which is `key=value` as Spark and Hive write it.
  std::optional<Type> type;
};
std::vector<ParquetColumn> ParquetColumns(const std::string& path);

/// Reads only the loader's columns.
void ReadParquet(const std::string& path, const ReadOptions& options, TableLoader& loader);

/// Throws unless the optional part is there.
void RequireParquet();
/// Takes over the stream.
void WriteParquet(ArrowArrayStream& rows, const std::function<void(std::string_view)>& write);

}  // namespace mvdb
