#include "storage/columns/row_finder.h"

#include <algorithm>

#include "base/running/work.h"

namespace mvdb {

RowFinder::RowFinder(const Relation& relation, Pager* pager) : relation_(&relation), pager_(pager) {
  columns_.reserve(relation.columns.size());
  for (const Column& column : relation.columns) columns_.emplace_back(column.values, pager);
}

bool RowFinder::Has(Row row, std::span<const ColumnValue> wanted) {
  Tick(4);
  const auto holds = [&](ColumnValue cell) { return CellOf(row, cell.column) == cell.value; };
  return std::ranges::all_of(wanted, holds) && !relation_->IsDeleted(row);
}

void RowFinder::FindAll(std::span<const ColumnValue> wanted, std::vector<Row>& rows) {
  if (relation_->stored_rows() > 0) FindStored(wanted, rows);
  FindAppended(wanted, rows);
}

/// The rows are sorted, so the first columns narrow them by binary search. The index of a later
/// column takes over if it leaves fewer.
void RowFinder::FindStored(std::span<const ColumnValue> wanted, std::vector<Row>& rows) {
  constexpr std::uint32_t kFewRows = 8;
  IndexRange range{0, static_cast<Row>(relation_->stored_rows())};
  const auto run_of = [&](ColumnValue cell) {
    IndexRange run;
    ColumnIndexReader(relation_->columns[cell.column], pager_).Find({&cell.value, 1}, {&run, 1});
    return run;
  };
  std::uint32_t prefix = 0;
  for (; range.end - range.begin > kFewRows; ++prefix) {
    const auto cell = std::ranges::find(wanted, prefix, &ColumnValue::column);
    if (cell == wanted.end()) break;
    if (prefix == 0 && cell->value != kMissing) {
      range = run_of(*cell);
      continue;
    }
    range.begin = PartitionPoint(range.begin, range.end,
                                 [&](Row row) { return CellOf(row, prefix) < cell->value; });
    range.end = PartitionPoint(range.begin, range.end,
                               [&](Row row) { return CellOf(row, prefix) <= cell->value; });
  }
  std::optional<ColumnIndexReader> index;
  for (const ColumnValue cell : wanted) {
    if (range.end - range.begin <= kFewRows || cell.column < prefix || cell.value == kMissing)
      continue;
    if (const IndexRange run = run_of(cell); run.end - run.begin < range.end - range.begin) {
      range = run;
      index.emplace(relation_->columns[cell.column], pager_);
    }
  }
  for (std::uint32_t position = range.begin; position < range.end; ++position) {
    if (const Row row = index ? index->RowAt(position) : position; Has(row, wanted))
      rows.push_back(row);
  }
}

void RowFinder::FindAppended(std::span<const ColumnValue> wanted, std::vector<Row>& rows) {
  const auto first = static_cast<Row>(relation_->stored_rows());
  if (wanted.empty()) {
    for (Row row = first; row < relation_->rows; ++row) {
      if (Has(row, {})) rows.push_back(row);
    }
    return;
  }
  const AppendedIndex* index = nullptr;
  AppendedIndex::Run shortest;
  for (const ColumnValue cell : wanted) {
    const AppendedIndex& own = relation_->columns[cell.column].appended;
    const AppendedIndex::Run run = own.RunOf(cell.value);
    if (run.length == 0) return;
    if (index != nullptr && run.length >= shortest.length) continue;
    index = &own;
    shortest = run;
  }
  const std::ptrdiff_t before = std::ssize(rows);
  ArrayReader older(index->older, nullptr);
  for (Row row = shortest.newest; shortest.length-- > 0; row = older.At(row - first)) {
    if (Has(row, wanted)) rows.push_back(row);
  }
  std::reverse(rows.begin() + before, rows.end());
}

std::optional<Row> RowFinder::Find(std::span<const Datum> tuple) {
  std::vector<ColumnValue> wanted;
  wanted.reserve(tuple.size());
  for (std::uint32_t column = 0; column < tuple.size(); ++column)
    wanted.push_back({column, tuple[column]});
  std::vector<Row> rows;
  FindAll(wanted, rows);
  return rows.empty() ? std::nullopt : std::optional(rows[0]);
}

std::vector<Datum> RowFinder::CellsOf(Row row) {
  std::vector<Datum> cells;
  cells.reserve(columns_.size());
  for (ArrayReader& column : columns_) cells.push_back(column[row]);
  return cells;
}

}  // namespace mvdb
