#pragma once

#include <string>
#include <vector>

#include "storage/sources/table_loader.h"

namespace mvdb {

struct SurveyedColumn {
  /// Its header in lower case, with underscores between words.
  std::string name;
  Type type = Type::kText;
  /// Whether every cell is a number from 0 to 1.
  bool holds_probabilities = false;
};

struct Survey {
  bool has_header = true;
  std::vector<SurveyedColumn> columns;
  /// Headers that no name of the language picks out: repeated ones, or punctuation alone.
  std::vector<std::string> unnamed;
  std::size_t rows = 0;
};

/// Reads all of a file, or a glob of files, and finds the narrowest type that fits each column.
Survey SurveyFile(const std::string& path, const ReadContext& context);

}  // namespace mvdb
