#pragma once

#include <functional>
#include <map>
#include <string>
#include <vector>

#include "storage/sources/arrow/arrow_column.h"
#include "storage/sources/arrow/arrow_owner.h"
#include "storage/sources/rows/table_loader.h"

namespace mvdb {

/// Reads one Arrow stream of record batches.
class ArrowReader {
 public:
  /// Errors call it `name`, and a row's number from 1 stands for its line.
  ArrowReader(const std::function<void(ArrowArrayStream&)>& open, std::string name);

  /// Adds a column that has this text in every row.
  void AddConstant(std::string name, std::string text);

  const std::vector<std::string>& header() const { return header_; }
  /// Those of the stream itself, which come first in the header.
  const std::vector<ArrowColumn>& columns() const { return columns_; }

  /// Only the loader's columns are looked at. It can be called once.
  void Read(TableLoader& loader, const ReadOptions& options = {});

 private:
  void Require(int status);
  void ReadBatch(const ArrowArray& batch, std::span<const std::size_t> fields,
                 const ReadOptions& options, TableLoader& loader) const;

  std::string name_;
  ArrowOwner<ArrowArrayStream> stream_;
  std::vector<std::string> header_;
  std::vector<ArrowColumn> columns_;
  std::vector<std::string> constants_;
};

}  // namespace mvdb
