#include "storage/columns/keys.h"

#include <algorithm>
#include <vector>

#include "base/running/work.h"
#include "storage/columns/row_sort.h"

namespace mvdb {

bool IsUniqueColumn(const Relation& relation, std::uint32_t column, Pager* pager) {
  const Column& own = relation.columns[column];
  if (own.stats.distinct < relation.stored_rows() || own.stats.longest_run > 1 ||
      relation.appended_rows > relation.stored_rows())
    return false;
  ArrayReader cells(own.values, pager);
  ColumnIndexReader index(own, pager);
  std::vector<Datum> appended;
  for (auto row = static_cast<Row>(relation.stored_rows()); row < relation.rows; ++row) {
    if (!relation.IsDeleted(row)) appended.push_back(cells[row]);
  }
  Tick(16 * appended.size());
  std::ranges::sort(appended);
  std::vector<IndexRange> stored(appended.size());
  index.Find(appended, stored);
  return std::ranges::adjacent_find(appended) == appended.end() &&
         std::ranges::all_of(stored, [&](IndexRange run) {
           return run.begin == run.end || relation.IsDeleted(index.RowAt(run.begin));
         });
}

bool IsKey(const Relation& relation, std::span<const std::uint32_t> columns, Pager* pager) {
  constexpr std::uint64_t kMostRows = 1 << 22;
  if (columns.empty()) return relation.live_rows() <= 1;
  double combinations = 1;
  for (const std::uint32_t column : columns) {
    const std::uint64_t distinct = relation.columns[column].stats.distinct;
    if (distinct == relation.rows) return true;
    combinations *= static_cast<double>(distinct + relation.appended_rows + 1);
  }
  if (combinations < static_cast<double>(relation.live_rows()) || relation.rows > kMostRows)
    return false;

  // A repeat usually shows among the first rows.
  Columns cells(columns.size());
  for (std::uint64_t read = 0; read < relation.rows;) {
    const std::uint64_t end = std::min(relation.rows, (8 * read) + 1024);
    for (std::size_t i = 0; i < columns.size(); ++i) {
      ArrayReader values(relation.columns[columns[i]].values, pager);
      for (auto row = static_cast<Row>(read); row < end; ++row) {
        if (!relation.IsDeleted(row)) cells[i].push_back(values[row]);
      }
      Tick(end - read);
    }
    const std::size_t count = cells[0].size();
    SortDistinct(cells);
    if (cells[0].size() < count) return false;
    read = end;
  }
  return true;
}

}  // namespace mvdb
