#pragma once

#include <string>
#include <vector>

#include "storage/sources/rows/source.h"
#include "storage/sources/rows/table_loader.h"

namespace mvdb {

struct SurveyedColumn {
  /// Its header in lower case, with underscores between words.
  std::string name;
  Type type = Type::kText;
  /// Whether every cell is a number from 0 to 1.
  bool holds_probabilities = false;
  bool holds_infinity = false;
  /// Set if every row has the same cell.
  std::optional<std::string> only_value;
};

/// Probabilities that sum to 1 for each key. Columns are given by their places.
struct SurveyedChoice {
  std::size_t weight = 0;
  std::vector<std::size_t> key;
  /// Whether the sums are only as near to 1 as rounding would leave them.
  bool is_rounded = false;
};

struct Survey {
  /// Those that the file needs: `header`, `delimiter` and `comment`.
  ReadOptions options;
  /// What may have been guessed wrongly.
  std::vector<std::string> doubts;
  std::vector<SurveyedColumn> columns;
  /// Headers that no name of the language picks out: repeated ones, or punctuation alone.
  std::vector<std::string> unnamed;
  std::size_t rows = 0;
  std::optional<SurveyedChoice> choice;
};

/// The names in the header of a file, or of the first of a glob.
std::vector<std::string> ReadHeader(const std::string& path, const ReadOptions& options,
                                    const Settings& settings);

/// Reads all of a file, or a glob of files, and finds the narrowest type that fits each column.
Survey SurveyFile(const std::string& path, const ReadContext& context);

}  // namespace mvdb
