#pragma once

#include <optional>
#include <span>
#include <vector>

#include "storage/columns/relation.h"

namespace mvdb {

/// What one column of a row must hold.
struct ColumnValue {
  std::uint32_t column = 0;
  Datum value = 0;
};

/// Finds the rows of a relation by their cells, and leaves out those that are deleted. Unlike in a
/// join, a missing cell equals a missing cell. For one thread.
class RowFinder {
 public:
  /// `pager` may be null for a relation in memory.
  RowFinder(const Relation& relation, Pager* pager);

  /// Adds the rows that have all the `wanted` cells to `rows`, ascending.
  void FindAll(std::span<const ColumnValue> wanted, std::vector<Row>& rows);

  /// The same among the rows that changes have appended.
  void FindAppended(std::span<const ColumnValue> wanted, std::vector<Row>& rows);

  std::optional<Row> Find(std::span<const Datum> tuple);

  Datum CellOf(Row row, std::size_t column) { return columns_[column][row]; }
  std::vector<Datum> CellsOf(Row row);
  /// False for a deleted row.
  bool Has(Row row, std::span<const ColumnValue> wanted);

 private:
  void FindStored(std::span<const ColumnValue> wanted, std::vector<Row>& rows);

  const Relation* relation_;
  Pager* pager_;
  std::vector<ArrayReader> columns_;
};

}  // namespace mvdb
