#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "query/joins/appended_rows.h"
#include "query/joins/narrowing.h"
#include "query/joins/operator.h"

namespace mvdb {

inline constexpr ValueRange kAllDatums{std::numeric_limits<Datum>::min(),
                                       std::numeric_limits<Datum>::max()};

/// Narrows `datums` towards those cells of `type` that meet a bound with this value.
void NarrowToBound(const ColumnBound& bound, Datum value, Type type, ValueRange& datums);

/// Finds the positions of the rows that a probe goes through for each match.
///
/// A position is one of the probe's index, or of `listed` where bounds have left few rows. An
/// appended row stands at its own number, which is past all of those.
class RowRanges {
 public:
  RowRanges(const ProbeStep& probe, const EvalContext& context);

  void Find(const Batch& batch);
  /// Takes those of one match that another has found.
  void Take(const Morsel& morsel);

  Row RowAt(std::uint32_t position) {
    if (!index_ || position >= relation_->stored_rows()) return position;
    return listed ? (*listed)[position] : index_->RowAt(position);
  }
  /// Replaces positions by their rows.
  void ToRows(std::span<Row> positions);

  std::vector<IndexRange> ranges;
  /// The match of each range, or empty if each has one.
  std::vector<std::uint32_t> owners;
  std::shared_ptr<const std::vector<Row>> listed;

 private:
  void FindByKey(const Batch& batch);
  void FindByBounds(const Batch& batch);
  IndexRange PlanScan();
  void List(ColumnIndexReader& index, IndexRange range);

  const ProbeStep* probe_;
  const EvalContext* context_;
  const Relation* relation_;
  std::optional<ColumnIndexReader> index_;
  std::optional<AppendedRows> appended_;
  std::vector<ArrayReader> narrowed_;
  Narrower narrower_;
  /// For bounds that differ from match to match.
  std::unique_ptr<ExpressionEvaluator> expressions_;
  std::optional<IndexRange> scan_;
};

}  // namespace mvdb
