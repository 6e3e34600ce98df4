#include "query/joins/appended_rows.h"

#include <algorithm>
#include <numeric>
#include <utility>

#include "base/running/work.h"

namespace mvdb {

AppendedRows::AppendedRows(const Relation& relation, const ProbeStep& probe, Pager* pager)
    : relation_(&relation), probe_(&probe), finder_(relation, pager) {
  if (!relation.columns.empty()) index_.emplace(relation.columns[probe.index_column], pager);
}

bool AppendedRows::Precedes(Row a, Row b) {
  Tick(4);
  for (std::size_t i = 0; i <= relation_->columns.size() && index_; ++i) {
    const std::size_t column = i == 0 ? probe_->index_column : i - 1;
    const Datum own = finder_.CellOf(a, column);
    if (const Datum other = finder_.CellOf(b, column); own != other) return own < other;
  }
  return false;
}

void AppendedRows::FindRows(const Batch& batch, std::uint32_t match) {
  wanted_.clear();
  rows_.clear();
  if (probe_->key != kNoSlot) {
    wanted_.push_back({probe_->index_column, batch.slots[probe_->key][match]});
    for (const auto* known : {&probe_->narrowed, &probe_->checked}) {
      for (const auto [column, slot] : *known)
        wanted_.push_back({column, batch.slots[slot][match]});
    }
  }
  if (std::ranges::count(wanted_, kMissing, &ColumnValue::value) > 0) return;
  finder_.FindAppended(wanted_, rows_);
  std::ranges::sort(rows_, [&](Row a, Row b) { return Precedes(a, b); });
}

void AppendedRows::CutAround(IndexRange range) {
  pieces_.clear();
  for (const Row row : rows_) {
    const std::uint32_t end = PartitionPoint(range.begin, range.end, [&](std::uint32_t position) {
      return index_ && Precedes(index_->RowAt(position), row);
    });
    if (end > range.begin) pieces_.push_back({std::exchange(range.begin, end), end});
    pieces_.push_back({row, row + 1});
  }
  pieces_.push_back(range);
}

void AppendedRows::Merge(const Batch& batch, std::vector<IndexRange>& ranges,
                         std::vector<std::uint32_t>& owners) {
  owners.clear();
  merged_.clear();
  for (std::uint32_t match = 0; match < batch.size; ++match) {
    if (!std::exchange(has_scanned_, probe_->key == kNoSlot)) {
      FindRows(batch, match);
      if (rows_.empty() && merged_.empty() && !has_scanned_) continue;
      CutAround(ranges[match]);
    }
    if (merged_.empty()) {
      merged_.assign(ranges.begin(), ranges.begin() + match);
      owners.resize(match);
      std::iota(owners.begin(), owners.end(), 0);
    }
    Tick(pieces_.size());
    merged_.insert(merged_.end(), pieces_.begin(), pieces_.end());
    owners.resize(merged_.size(), match);
  }
  if (!merged_.empty()) ranges.swap(merged_);
}

}  // namespace mvdb
