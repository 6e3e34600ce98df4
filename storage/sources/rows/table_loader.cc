#include "storage/sources/rows/table_loader.h"

#include <algorithm>
#include <limits>
#include <utility>

#include "base/text/text.h"

namespace mvdb {

Place LoadedTable::PlaceOf(std::size_t row) const {
  const auto after = std::ranges::upper_bound(parts, row, {}, &Part::first_row);
  return {(after - 1)->name, lines[row]};
}

TableLoader::TableLoader(const std::string& relation, std::span<const WantedColumn> columns,
                         Dictionary& dictionary, const ReadContext& context)
    : wanted_(columns),
      dictionary_(&dictionary),
      context_(context),
      progress_("load " + relation, "row"),
      notations_(columns.size()),
      dates_(columns.size()) {
  table_.columns.resize(columns.size());
}

void TableLoader::BeginPart(std::string name, std::size_t first_line, bool has_semicolons) {
  CheckNotations();
  SettleDates();
  table_.parts.push_back({table_.rows, std::move(name)});
  line_ = first_line;
  has_semicolons_ = has_semicolons;
}

void TableLoader::Reserve(std::size_t rows) {
  for (std::vector<Datum>& column : table_.columns) column.reserve(table_.rows + rows);
  table_.lines.reserve(table_.rows + rows);
}

Error TableLoader::ToError(const Fault& fault) const {
  return {fault.code, fault.cause, {table_.parts.back().name, fault.line, fault.field}};
}

void TableLoader::Append(RowBlock block) {
  context_.budget->Poll();
  const auto placed = [&](Fault fault) {
    fault.line += line_;
    return fault;
  };
  if (block.fatal_) throw ToError(placed(*block.fatal_));
  for (const Fault& fault : block.faults_) {
    if (errors_.size() < kFaultsShown) errors_.push_back(ToError(placed(fault)));
  }
  bad_rows_ += block.bad_rows_;
  for (const auto& [cause, seen] : block.warnings_) {
    warnings_.try_emplace(cause, Place{table_.parts.back().name, line_ + seen.first_line}, 0)
        .first->second.second += seen.count;
  }
  for (std::size_t column = 0; column < wanted_.size(); ++column) {
    for (std::size_t kind = 0; kind < notations_[column].size(); ++kind) {
      const std::optional<Fault>& seen = block.notations_[column][kind];
      if (seen && !notations_[column][kind]) notations_[column][kind] = placed(*seen);
    }
  }

  if (bad_rows_ == 0) {
    InternTexts(block);
    for (std::size_t column = 0; column < wanted_.size(); ++column) {
      const std::vector<Datum>& values = block.values_[column];
      dates_[column].Append(block.dates_[column], table_.rows);
      table_.columns[column].insert(table_.columns[column].end(), values.begin(), values.end());
    }
    for (const std::uint32_t line : block.lines_) {
      table_.lines.push_back(static_cast<std::uint32_t>(line_ + line));
    }
    table_.rows += block.row_count();
    if (table_.rows >= std::numeric_limits<Row>::max()) {
      throw ToError({line_, 0, "a table has at most 2^32 rows", ErrorCode::kLimit});
    }
  }
  line_ += block.line_count_;
  progress_.Advance(block.row_count());
}

/// Goes column by column, which keeps the numbers of one column's texts close together.
void TableLoader::InternTexts(RowBlock& block) {
  for (std::size_t column = 0; column < wanted_.size(); ++column) {
    if (wanted_[column].type != Type::kText) continue;
    std::vector<Datum>& cells = block.values_[column];
    for (std::size_t row = 0; row < cells.size(); ++row) {
      if (row + kLookAhead < cells.size() && cells[row + kLookAhead] != kMissing) {
        dictionary_->Prefetch(block.texts_[static_cast<std::size_t>(cells[row + kLookAhead])].hash);
      }
      if (cells[row] == kMissing) continue;
      const auto at = static_cast<std::size_t>(cells[row]);
      const std::size_t begin = at == 0 ? 0 : block.texts_[at - 1].end;
      cells[row] = dictionary_->Intern(
          std::string_view(block.text_bytes_).substr(begin, block.texts_[at].end - begin),
          block.texts_[at].hash);
    }
  }
}

/// Cells such as 1,234 and 1.234 were read as decimals. The rest of their file must bear that out.
void TableLoader::CheckNotations() {
  const auto first = [](const NotationsSeen& column, Notation notation) -> const auto& {
    return column[static_cast<std::size_t>(notation)];
  };
  const auto file_has = [&](Notation notation) {
    return std::ranges::any_of(
        notations_, [&](const auto& column) { return first(column, notation).has_value(); });
  };
  const bool points = file_has(Notation::kPoint);
  const bool commas = file_has(Notation::kComma);
  for (std::size_t column = 0; column < wanted_.size(); ++column) {
    const bool doubt_points =
        commas || (has_semicolons_ && !points && wanted_[column].type == Type::kInt);
    std::optional<Fault> unclear;
    if (doubt_points) unclear = first(notations_[column], Notation::kUnclearPoint);
    if (!unclear && (points || !commas))
      unclear = first(notations_[column], Notation::kUnclearComma);
    if (!unclear) continue;
    unclear->cause +=
        R"( can be read two ways; name the decimal mark with the option decimal = "." or ",")";
    errors_.push_back(ToError(*unclear));
    ++bad_rows_;
  }
  if (commas && bad_rows_ == 0) {
    Log(LogLevel::kInfo, "{}: reading decimal commas; the option decimal overrides this",
        table_.parts.back().name);
  }
  std::ranges::fill(notations_, NotationsSeen{});
}

/// Each file has its own order. After a bad row, the rows that would settle it are not there.
void TableLoader::SettleDates() {
  for (std::size_t column = 0; column < wanted_.size() && bad_rows_ == 0; ++column) {
    const auto obstacle = std::exchange(dates_[column], {}).Settle(table_.columns[column]);
    if (!obstacle) continue;
    errors_.emplace_back(
        ErrorCode::kData,
        fmt::format(
            "column '{}': {}", wanted_[column].name,
            obstacle->is_conflict
                ? "this date has its day and month in another order than those above it"
                : R"(this date is ambiguous, and no other shows whether the day or the month comes first; add the option date_order = "dmy" or "mdy")"),
        table_.PlaceOf(obstacle->row));
    ++bad_rows_;
  }
}

LoadedTable TableLoader::Finish() {
  for (const auto& [cause, seen] : warnings_) {
    Log(LogLevel::kWarn, "{}: {}{}", ToString(seen.first), cause,
        seen.second > 1 ? fmt::format(" ({} times in all)", WithCommas(seen.second)) : "");
  }
  CheckNotations();
  SettleDates();
  if (bad_rows_ > 1) {
    errors_.emplace_back(ErrorCode::kData, Counted(bad_rows_, "bad row") + "; nothing was stored");
  }
  if (!errors_.empty()) throw Error::Join(errors_);
  progress_.Finish(table_.rows);
  return std::move(table_);
}

}  // namespace mvdb
