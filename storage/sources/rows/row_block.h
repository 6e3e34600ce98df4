#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "mvdb/error.h"
#include "storage/columns/row_sort.h"
#include "storage/sources/rows/date_column.h"
#include "storage/sources/rows/number_cell.h"
#include "storage/sources/rows/source.h"

namespace mvdb {

/// How many bad rows an error shows.
inline constexpr std::size_t kFaultsShown = 5;

/// Something wrong in a source. Lines count from the start of a block, and `field` from 1.
struct Fault {
  std::size_t line = 0;
  std::size_t field = 0;
  std::string cause;
  ErrorCode code = ErrorCode::kData;
};

/// The fault of a row or a field that is larger than `limit`.
Fault Oversize(std::size_t line, std::size_t field, std::int64_t limit);

/// The first cell of each notation in one column, as the fault that it would be.
using NotationsSeen = std::array<std::optional<Fault>, 5>;

/// Typed rows from one stretch of a source. Every reader turns its cells into values here, so all
/// formats agree on what a number or a text is. Blocks are filled in parallel; a TableLoader then
/// takes them in order.
class RowBlock {
 public:
  explicit RowBlock(std::span<const WantedColumn> columns, const ReadOptions& options = {})
      : wanted_(columns),
        decimal_(options.decimal),
        date_order_(options.date_order),
        values_(columns.size()),
        notations_(columns.size()),
        dates_(columns.size()) {}

  /// Adds the cell of one column to the row on `line`. `field` is its place in the source's row.
  void AddCell(std::size_t column, std::string_view cell, std::size_t line, std::size_t field) {
    Datum value = 0;
    if (wanted_[column].type != Type::kInt || !ReadPlainInteger(cell, value)) {
      value = Convert(column, cell, decimal_, line, field);
    }
    values_[column].push_back(value);
  }

  /// Adds a cell that its source knows to be a number, so that a point in it is a decimal point.
  void AddNumber(std::size_t column, std::string_view cell, std::size_t line, std::size_t field);
  /// Adds a missing cell, or a number of the column's own type.
  void AddValue(std::size_t column, Datum value) { values_[column].push_back(value); }

  /// Adds a cell that is no value at all, which makes its row a bad one.
  void AddUnfit(std::size_t column, std::string_view cell, std::string_view why, Fault place) {
    RejectCell(column, cell, why, std::move(place));
    values_[column].push_back(kMissing);
  }

  /// Ends a row that has had a cell for each column.
  void EndRow(std::size_t line) {
    lines_.push_back(static_cast<std::uint32_t>(line));
    row_is_bad_ = false;
  }

  /// Counts a bad row in place of its cells.
  void RejectRow(Fault fault);

  /// Notes something that may not be what was meant. `cause` is a literal.
  void Warn(std::size_t line, std::string_view cause) {
    warnings_.try_emplace(cause, Repeated{line}).first->second.count++;
  }
  /// Records a fault after which the source cannot be read on.
  void Abort(Fault fault) { fatal_ = std::move(fault); }
  bool aborted() const { return fatal_.has_value(); }

  /// Says how many lines the block took, so that the next one's can be numbered.
  void SetLineCount(std::size_t count) { line_count_ = count; }

  std::size_t row_count() const { return lines_.size(); }

 private:
  friend class TableLoader;

  struct Repeated {
    std::size_t first_line = 0;
    std::size_t count = 0;
  };
  struct TextCell {
    std::size_t end;
    std::uint32_t hash;
  };

  Datum Convert(std::size_t column, std::string_view cell, char decimal, std::size_t line,
                std::size_t field);
  Datum ConvertDate(std::size_t column, std::string_view cell, Fault place);
  Datum AddText(std::string_view text);
  void RejectCell(std::size_t column, std::string_view cell, std::string_view why, Fault place);

  std::span<const WantedColumn> wanted_;
  char decimal_;
  std::optional<DateOrder> date_order_;
  Columns values_;  ///< A text cell is a position in `texts_`.
  std::string text_bytes_;
  std::vector<TextCell> texts_;
  std::vector<std::uint32_t> lines_;
  std::size_t line_count_ = 0;
  std::vector<NotationsSeen> notations_;
  std::vector<UnorderedDates> dates_;
  std::vector<Fault> faults_;
  std::map<std::string_view, Repeated> warnings_;
  std::size_t bad_rows_ = 0;
  bool row_is_bad_ = false;
  std::optional<Fault> fatal_;
};

}  // namespace mvdb
