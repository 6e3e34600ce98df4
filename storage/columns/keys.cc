#include "storage/columns/keys.h"

#include <algorithm>
#include <vector>

#include "base/running/work.h"
#include "storage/columns/row_sort.h"

namespace mvdb {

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
