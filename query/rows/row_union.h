#pragma once

#include <vector>

#include "query/expressions/context.h"
#include "query/rows/packed_rows.h"
#include "storage/sources/rows/table_loader.h"

namespace mvdb {

/// Moves `more` to the end of `rows`. Both have lineage and weights, or neither.
void Append(Rows& rows, Rows& more);

/// Gathers the tuples of a relation's statements into a set.
class RowUnion {
 public:
  RowUnion(const Relation& schema, const EvalContext& context)
      : schema_(&schema),
        context_(&context),
        rows_{Columns(schema.columns.size())},
        memory_(*context.budget) {}

  /// Says where the rows that follow come from. Only the table's places are used.
  void BeginRule(const Rule& rule) { origins_.push_back({size(), &rule}); }
  void BeginSource(const Rule& rule, LoadedTable table) {
    origins_.push_back({size(), &rule, std::move(table)});
  }

  void Add(Rows& rows);
  const Rows& SoFar();
  const Relation& schema() const { return *schema_; }

  /// Sorts the tuples and merges repeats: their lineages by OR, and their weights only if equal.
  Rows Finish(Lineage& lineage);
  /// The same, packed and indexed.
  Relation FinishRelation(Lineage& lineage, std::vector<Datum>& tags);
  /// For a clustering that is finished, the records that were paired with themselves.
  const std::vector<Datum>& lone_records() const { return lone_records_; }

 private:
  struct Origin {
    std::size_t first_row;
    const Rule* rule;
    LoadedTable table;
  };

  std::size_t size() const { return packed_.size() + rows_.size; }
  void Pack();
  void OrderPairs(Rows& rows) const;
  const Origin& OriginOf(std::size_t row) const;
  Place PlaceOf(std::size_t row) const;
  std::vector<Row> SortAndMerge(Lineage& lineage);
  void MergeRepeats(std::span<Row> repeats, Lineage& lineage);

  const Relation* schema_;
  const EvalContext* context_;
  /// The earlier rows, whether they ascend, and the last of them.
  PackedRows packed_;
  bool is_ascending_ = true;
  std::vector<Datum> last_packed_;
  Rows rows_;
  std::vector<Origin> origins_;
  std::vector<Datum> lone_records_;
  Reservation memory_;
};

}  // namespace mvdb
