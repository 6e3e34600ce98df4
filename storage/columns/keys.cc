#include "storage/columns/keys.h"

#include <algorithm>
#include <vector>

#include "base/running/work.h"
#include "storage/columns/row_sort.h"

namespace mvdb {

bool IsKey(const Relation& relation, std::span<const std::uint32_t> columns, Pager* pager) {
  constexpr std::uint64_t kMostRows = 1 << 22;
  double combinations = 1;
  for (const std::uint32_t column : columns) {
    const std::uint64_t distinct = relation.columns[column].stats.distinct;
    if (distinct == relation.rows) return true;
    combinations *= static_cast<double>(distinct + 1);
  }
  if (columns.empty()) return relation.rows <= 1;
  if (combinations < static_cast<double>(relation.rows) || relation.rows > kMostRows) return false;

  // A repeat usually shows among the first rows.
  Columns cells(columns.size());
  for (std::uint64_t read = 0; read < relation.rows;) {
    const std::uint64_t end = std::min(relation.rows, (8 * read) + 1024);
    for (std::size_t i = 0; i < columns.size(); ++i) {
      ArrayReader values(relation.columns[columns[i]].values, pager);
      for (std::uint64_t row = read; row < end; ++row) cells[i].push_back(values[row]);
      Tick(end - read);
    }
    SortDistinct(cells);
    if (cells[0].size() < (read = end)) return false;
  }
  return true;
}

}  // namespace mvdb
