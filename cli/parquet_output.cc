#include "cli/parquet_output.h"

#include <unistd.h>

#include "base/file.h"
#include "cli/output.h"
#include "engine/output/arrow_export.h"
#include "storage/sources/arrow/parquet.h"

namespace mvdb {

void ParquetOutput::Check(bool has_file) {
  RequireParquet();
  if (!has_file && isatty(STDOUT_FILENO) != 0)
    throw Error(ErrorCode::kUsage,
                "Parquet is not for a terminal; send it to a file, as in > answers.parquet");
}

ParquetOutput::ParquetOutput(std::span<const Value> header, std::span<const Type> types) {
  for (std::size_t i = 0; i < header.size(); ++i) {
    table_.names.push_back(std::get<std::string>(header[i]));
    table_.columns.push_back(
        std::make_shared<ValueColumn>(i < types.size() ? types[i] : Type::kFloat));
  }
}

void ParquetOutput::Add(std::span<const Value> cells) {
  for (std::size_t i = 0; i < cells.size(); ++i) table_.columns[i]->Add(cells[i]);
  ++table_.rows;
}

void ParquetOutput::Finish(const std::filesystem::path& path) {
  ArrowOwner<ArrowArrayStream> rows;
  ExportArrow(std::move(table_), rows);
  if (path.empty()) return WriteParquet(rows, Print);
  std::string bytes;
  WriteParquet(rows, [&](std::string_view more) { bytes += more; });
  ReplaceFile(path, bytes);
}

}  // namespace mvdb
