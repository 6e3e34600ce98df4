#pragma once

#include <span>
#include <vector>

#include "base/graphs/record_graph.h"
#include "query/expressions/context.h"
#include "storage/columns/relation.h"
#include "storage/columns/row_finder.h"

namespace mvdb {

// A clustering has a hidden relation of its blocks, in the order of FindBlocks. It has a row for
// each record of each block. The lineage of its first row lists the block's graph. For a bridge
// it is the one pair, and for a lone record it is true.

Relation BlocksSchema(const Relation& clustering);
/// Its number among the relations of a model.
std::uint32_t BlocksOf(const Relation& clustering, std::span<const Relation> model);

/// The order of records: numbers by value, and texts by code point.
bool RecordPrecedes(Datum a, Datum b, Type type, Texts& texts);

/// The blocks of some rows of a clustering, which are whole connected components and have their
/// variables. `lone_records` may have no pair. The records of `tied` share a block through pairs
/// that are left out. That block comes first, with the first of them as its top.
Rows BlockRows(const Relation& clustering, std::span<const Row> pairs,
               std::vector<Datum> lone_records, Pager* pager, Texts& texts, Lineage& lineage,
               std::span<const Datum> tied = {});

/// Those of the relation of a clustering's blocks, in the order of their datums.
std::vector<Datum> RecordsOf(const Relation& blocks, Pager* pager);

/// Each record, in their order, with the smallest record of its cluster in a world.
std::vector<std::array<Datum, 2>> ClustersOf(const Relation& clustering, const Relation& blocks,
                                             Pager* pager, Texts& texts,
                                             const std::function<bool(Formula)>& holds);

/// Reads the relation of a clustering's blocks. For one thread.
class BlockForest {
 public:
  enum ColumnNumber : std::uint8_t { kBlock, kPosition, kRecord, kLeast };

  BlockForest(const Relation& blocks, Pager* pager);

  /// Those of a record, with the block above it first. None if it is no record.
  std::vector<Row> RowsOf(Datum record);
  /// The rows of a row's block, in the order of their positions.
  std::vector<Row> BlockOf(Row row);
  /// The one at some position.
  Row InBlockOf(Row row, std::uint32_t position);
  Formula FormulaOf(Row row) { return lineage_[InBlockOf(row, 0)]; }
  /// A block has a higher number than the one above it.
  Datum NumberOf(Row row) { return finder_.CellOf(row, kBlock); }
  /// In its block. The top has 0.
  std::uint32_t PositionOf(Row row) {
    return static_cast<std::uint32_t>(finder_.CellOf(row, kPosition));
  }
  Datum RecordOf(Row row) { return finder_.CellOf(row, kRecord); }
  /// Neither the record nor any below it precedes this one. For a top, that goes for the rest of
  /// its block.
  Datum LeastBelow(Row row) { return finder_.CellOf(row, kLeast); }

 private:
  const Relation* blocks_;

  RowFinder finder_;
  RowLineage lineage_;
};

}  // namespace mvdb
