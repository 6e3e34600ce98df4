#include "engine/building/source_index.h"

#include <algorithm>

#include "base/running/parallel.h"
#include "config/tuning.h"
#include "storage/columns/packed_pieces.h"
#include "storage/columns/row_sort.h"

namespace mvdb {

void IndexSource(Relation& source, const Relation* relation, unsigned threads) {
  source.is_indexed = true;
  if (source.columns.empty() && relation != nullptr) {
    source.rows = relation->rows;
    source.merged_rows = relation->merged_rows;
    source.columns = relation->columns;
    return;
  }
  Columns cells(source.columns.size(), std::vector<Datum>(source.rows));
  for (std::size_t i = 0; i < cells.size(); ++i)
    std::exchange(source.columns[i].values, {}).memory->Unpack(0, cells[i]);
  if (!cells.empty()) SortDistinct(cells);
  const std::uint64_t rows =
      cells.empty() ? std::min<std::uint64_t>(source.rows, 1) : cells[0].size();
  source.merged_rows += std::exchange(source.rows, rows) - rows;
  const auto is_shared = [&](std::size_t i) {
    if (relation == nullptr || relation->rows != rows || i >= relation->columns.size() ||
        relation->columns[i].type != source.columns[i].type || !relation->columns[i].values.memory)
      return false;
    const PackedView own = relation->columns[i].values.memory->view();
    std::size_t row = 0;
    while (row < rows && own[row] == cells[i][row]) ++row;
    return row == rows;
  };
  ParallelFor(rows < tuning.large_relation_rows ? 1 : threads, cells.size(), [&](std::size_t i) {
    Column& column = source.columns[i];
    if (is_shared(i)) {
      std::string name = std::move(column.name);
      (column = relation->columns[i]).name = std::move(name);
      return;
    }
    PackedPieces values;
    values.Append(std::exchange(cells[i], {}));
    FillColumn(column, std::move(values));
    column.values.is_cold = true;
  });
}

}  // namespace mvdb
