#pragma once

#include <optional>
#include <vector>

#include "query/expressions/context.h"
#include "storage/columns/row_finder.h"

namespace mvdb {

/// Merges the rows that changes have appended into what a probe finds in an index, so that they
/// come in the order in which a fresh build would give them. Groups rely on that order.
///
/// An appended row stands at the position of its own number, which is past all of the index.
class AppendedRows {
 public:
  AppendedRows(const Relation& relation, const ProbeStep& probe, Pager* pager);

  /// `ranges` has one for each match of `batch`. They are cut where appended rows belong, and those
  /// rows become ranges of their own. `owners` gets the match of each, or stays empty if all the
  /// ranges stay as they are.
  void Merge(const Batch& batch, std::vector<IndexRange>& ranges,
             std::vector<std::uint32_t>& owners);

 private:
  void FindRows(const Batch& batch, std::uint32_t match);
  void CutAround(IndexRange range);
  bool Precedes(Row a, Row b);

  const Relation* relation_;
  const ProbeStep* probe_;
  RowFinder finder_;
  std::optional<ColumnIndexReader> index_;
  std::vector<ColumnValue> wanted_;
  /// For one match. Those of a scan serve for all.
  std::vector<Row> rows_;
  std::vector<IndexRange> pieces_;
  bool has_scanned_ = false;
  std::vector<IndexRange> merged_;
};

}  // namespace mvdb
