#pragma once

#include "engine/changing/propagation/propagation.h"
#include "query/clusters/blocks.h"

namespace mvdb {

/// A large block of a clustering that loses no pair. More pairs cannot break it up, so it keeps its
/// rows, and only takes in the records and the pairs that the change ties to it.
class GrowingBlock {
 public:
  /// `forest` is the relation `blocks` before the change, and `row` is any of this block's.
  GrowingBlock(Propagation& work, std::uint32_t blocks, BlockForest& forest, Row row)
      : work_(&work), blocks_(blocks), forest_(&forest), top_(forest.InBlockOf(row, 0)) {}

  Datum top() const { return forest_->RecordOf(top_); }
  Datum least() const { return forest_->LeastBelow(top_); }
  bool HasRow(Row row) const { return forest_->NumberOf(row) == forest_->NumberOf(top_); }
  bool Has(Datum record) const { return record == top() || RowOf(record); }

  // The first block of `rows` has what this one gains, and the records that it is tied to.
  /// The listing of the grown block.
  Formula ListingWith(const Rows& rows, Lineage& gates) const;
  /// Returns how many of the rows it has taken. The listing must be stored by now.
  std::size_t Grow(const Rows& rows, Formula listing, const GateSource& gates) const;

 private:
  /// Nothing for the top.
  std::optional<Row> RowOf(Datum record) const;

  Propagation* work_;
  std::uint32_t blocks_;
  BlockForest* forest_;
  Row top_;
};

}  // namespace mvdb
