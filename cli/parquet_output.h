#pragma once

#include <filesystem>
#include <span>

#include "engine/output/value_column.h"

namespace mvdb {

/// Gathers rows, and then writes them as one Parquet file.
class ParquetOutput {
 public:
  /// Throws unless Parquet can be written, to a file or else to standard output.
  static void Check(bool has_file);

  /// Columns past `types` are floats.
  ParquetOutput(std::span<const Value> header, std::span<const Type> types);

  void Add(std::span<const Value> cells);
  /// Without a path, it goes to standard output.
  void Finish(const std::filesystem::path& path = {});

 private:
  ColumnTable table_;
};

}  // namespace mvdb
