#pragma once

#include <span>
#include <string>
#include <vector>

#include "storage/sources/rows/table_loader.h"

namespace mvdb {

/// Hands the rows of a database's result to a loader. A row's number stands for its line.
class ResultFeeder {
 public:
  struct Cell {
    /// Empty for NULL.
    std::string text;
    bool is_number = false;
  };

  /// `header` names the result's columns, and errors call the result `name`.
  ResultFeeder(const std::string& name, std::span<const std::string> header, TableLoader& loader);

  /// `row` has a cell for each column of the result.
  void Add(std::span<const Cell> row);
  void Flush();

 private:
  TableLoader* loader_;
  std::vector<std::size_t> fields_;
  RowBlock block_;
  std::size_t bytes_ = 0;
};

}  // namespace mvdb
