#pragma once

#include <span>
#include <string>
#include <vector>

#include "base/log.h"
#include "base/running/budget.h"
#include "mvdb/settings.h"
#include "storage/sources/rows/row_block.h"
#include "storage/texts/dictionary.h"

namespace mvdb {

/// The rows of one source, in the order read.
struct LoadedTable {
  struct Part {
    std::size_t first_row;
    std::string name;
  };

  Columns columns;
  std::size_t rows = 0;
  std::vector<Part> parts;  ///< One for each file.
  std::vector<std::uint32_t> lines;
  /// For stored rows: the repeats that were merged before they were stored.
  std::uint64_t merged_rows = 0;

  Place PlaceOf(std::size_t row) const;
};

/// What every reader needs from the build.
struct ReadContext {
  const Settings* settings;
  Budget* budget;
  unsigned threads;
};

/// Gathers the blocks of a source into one table, numbers its texts, and collects its faults.
class TableLoader {
 public:
  TableLoader(const std::string& relation, std::span<const WantedColumn> columns,
              Dictionary& dictionary, const ReadContext& context);

  std::span<const WantedColumn> columns() const { return wanted_; }
  const ReadContext& context() const { return context_; }

  /// Starts a file whose first block begins on `first_line`. Semicolons between fields hint that
  /// the file is from a place where a point groups thousands.
  void BeginPart(std::string name, std::size_t first_line, bool has_semicolons = false);

  /// Makes room for so many more rows, where a reader knows their number.
  void Reserve(std::size_t rows);

  void Append(RowBlock block);

  /// Throws if any row was bad, showing the first few and the count.
  LoadedTable Finish();

 private:
  void InternTexts(RowBlock& block);
  void CheckNotations();
  void SettleDates();
  Error ToError(const Fault& fault) const;

  std::span<const WantedColumn> wanted_;
  Dictionary* dictionary_;
  ReadContext context_;
  Progress progress_;
  LoadedTable table_;
  std::size_t line_ = 1;
  bool has_semicolons_ = false;
  std::vector<NotationsSeen> notations_;
  std::vector<UnorderedDates> dates_;
  std::vector<Error> errors_;
  /// By cause: its first place, and how often it came.
  std::map<std::string_view, std::pair<Place, std::size_t>> warnings_;
  std::size_t bad_rows_ = 0;
};

}  // namespace mvdb
