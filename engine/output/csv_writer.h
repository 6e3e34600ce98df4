#pragma once

#include <filesystem>
#include <span>
#include <string>

#include "base/file.h"
#include "mvdb/value.h"

namespace mvdb {

/// A value as a cell shows it: text without quotes, and nothing when missing.
std::string CellText(const Value& value, Type type = Type::kText);

/// Of the names in a header that are the same, gives all but the last underscores after it.
void MakeDistinct(std::span<Value> header);

/// Appends one RFC 4180 row. With `guard_formulas`, a text that a spreadsheet would run as a
/// formula gets a leading apostrophe. `types` are those of the first cells.
void AppendCsvRow(std::span<const Value> cells, std::span<const Type> types, std::string& out,
                  bool guard_formulas = false);

/// Writes a CSV file that appears under its name only when it is complete.
class CsvFile {
 public:
  CsvFile(std::filesystem::path path, std::span<const Value> header, bool guard_formulas = false);
  CsvFile(const CsvFile&) = delete;
  CsvFile& operator=(const CsvFile&) = delete;
  ~CsvFile();

  void Add(std::span<const Value> cells, std::span<const Type> types = {});
  void Finish();

 private:
  std::filesystem::path path_;
  std::filesystem::path partial_;
  File file_;
  bool guard_formulas_;
  std::string buffer_;
};

}  // namespace mvdb
