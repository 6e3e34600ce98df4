// An index nested-loop join. Each stage is a tight loop over the whole batch.

#include <algorithm>

#include "base/work.h"
#include "query/eval/operator.h"

namespace mvdb {
namespace {

class Probe final : public Operator {
 public:
  Probe(const Step& step, Workspace& workspace, Operator& next, Morsel morsel)
      : step_(&step),
        probe_(step.As<ProbeStep>()),

        next_(&next),
        relation_(workspace.context->catalog[probe_->relation]),
        pager_(workspace.context->pager),
        lineage_(*relation_, pager_),
        scan_{static_cast<Row>(morsel.begin),
              static_cast<Row>(std::min(morsel.end, relation_->rows))},
        out_{Columns(workspace.slot_count)} {
    if (!relation_->columns.empty())
      index_.emplace(relation_->columns[probe_->index_column], pager_);
    readers_.reserve(relation_->columns.size());
    for (const Column& column : relation_->columns) readers_.emplace_back(column.values, pager_);
  }

  void Push(Batch& batch) override {
    Tick(batch.size);
    FindRanges(batch);
    std::size_t total = 0;
    for (IndexRange& range : ranges_) {
      if (probe_->first_only) range.end = std::min(range.end, range.begin + 1);
      total += range.end - range.begin;
    }
    std::uint32_t parent = 0;
    while (total > 0) {
      const std::size_t count = std::min(total, tuning::kBatchRows);
      total -= count;
      ListPositions(parent, count);
      Emit(batch);
    }
  }

 private:
  void FindRanges(const Batch& batch) {
    ranges_.assign(batch.size, scan_);
    if (probe_->key == kNoSlot || !index_) return;
    const std::vector<Datum>& keys = batch.slots[probe_->key];
    for (std::size_t i = 0; i < batch.size; ++i) ranges_[i] = index_->Find(keys[i]);
    for (const auto [column, slot] : probe_->narrowed) {
      const bool is_last = probe_->narrowed.size() + 1 == readers_.size() &&
                           column == probe_->narrowed.back().column;
      Narrow(*index_, readers_[column], batch.slots[slot], is_last);
    }
  }

  /// When every other column is fixed, a value occurs at most once and one search is enough.
  void Narrow(ColumnIndexReader& index, ArrayReader& cells, const std::vector<Datum>& values,
              bool is_last) {
    if (index.sorted()) {
      for (const IndexRange range : ranges_) cells.Prefetch(range.begin);
    }
    const auto cell = [&](std::uint32_t position) { return cells[index.RowAt(position)]; };
    for (std::size_t i = 0; i < ranges_.size(); ++i) {
      IndexRange& range = ranges_[i];
      const Datum value = values[i];
      if (value == kMissing) range = {};
      range.begin = PartitionPoint(range.begin, range.end,
                                   [&](std::uint32_t at) { return cell(at) < value; });
      range.end =
          PartitionPoint(range.begin, is_last ? std::min(range.end, range.begin + 1) : range.end,
                         [&](std::uint32_t at) { return cell(at) == value; });
    }
  }

  /// Takes the next `count` positions off the ranges, from the range of `parent` on.
  void ListPositions(std::uint32_t& parent, std::size_t count) {
    parents_.resize(count);
    rows_.resize(count);
    for (std::size_t i = 0; i < count; ++i) {
      while (ranges_[parent].begin == ranges_[parent].end) ++parent;
      parents_[i] = parent;
      rows_[i] = ranges_[parent].begin++;
    }
    if (!index_ || index_->sorted()) return;
    for (Row& row : rows_) row = index_->RowAt(row);
  }

  void Emit(const Batch& batch) {
    Tick(rows_.size());
    for (const auto [column, slot] : probe_->checked) Check(readers_[column], batch.slots[slot]);
    if (rows_.empty()) return;
    CopyCarried(batch, parents_, step_->carried, out_);
    for (const auto [column, slot] : probe_->bound) {
      Fill(slot, [&cells = readers_[column]](Row row) { return cells[row]; });
    }
    if (step_->lineage != kNoSlot)
      Fill(step_->lineage, [&](Row row) { return lineage_[row].bits(); });
    next_->Push(out_);
  }

  void Check(ArrayReader& cells, const std::vector<Datum>& values) {
    std::size_t kept = 0;
    for (std::size_t i = 0; i < rows_.size(); ++i) {
      const Datum value = values[parents_[i]];
      const bool equal = cells[rows_[i]] == value && value != kMissing;
      parents_[kept] = parents_[i];
      rows_[kept] = rows_[i];
      kept += equal ? 1 : 0;
    }
    parents_.resize(kept);
    rows_.resize(kept);
  }

  template <typename Read>
  void Fill(Slot slot, Read read) {
    std::vector<Datum>& values = out_.slots[slot];
    values.resize(rows_.size());
    for (std::size_t i = 0; i < rows_.size(); ++i) values[i] = read(rows_[i]);
  }

  const Step* step_;
  const ProbeStep* probe_;

  Operator* next_;
  const Relation* relation_;
  Pager* pager_;
  std::optional<ColumnIndexReader> index_;
  std::vector<ArrayReader> readers_;
  RowLineage lineage_;
  IndexRange scan_;
  std::vector<IndexRange> ranges_;
  std::vector<std::uint32_t> parents_;
  std::vector<Row> rows_;
  Batch out_;
};

}  // namespace

std::unique_ptr<Operator> MakeProbe(const Step& step, Workspace& workspace, Operator& next,
                                    Morsel morsel) {
  return std::make_unique<Probe>(step, workspace, next, morsel);
}

}  // namespace mvdb
