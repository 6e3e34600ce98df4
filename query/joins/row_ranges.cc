#include "query/joins/row_ranges.h"

#include <bit>
#include <cmath>
#include <map>

#include "base/running/work.h"
#include "base/types/cells.h"

namespace mvdb {

/// It is exact for two integral values of one type, and otherwise generous. Floats that are not
/// negative have datums in their own order, and all others lie below those.
void NarrowToBound(const ColumnBound& bound, Datum value, Type type, ValueRange& datums) {
  if (value == kMissing) return void(datums = ValueRange());
  const bool is_lower = bound.comparator >= Comparator::kGreater;
  const bool is_strict =
      bound.comparator == Comparator::kLess || bound.comparator == Comparator::kGreater;
  const int inward = is_lower ? 1 : -1;
  long double end = 0;
  if (type == Type::kFloat) {
    const auto number = static_cast<double>(ToLongDouble(value, bound.value->type));
    if (std::isnan(number) || (is_lower && number <= 0)) return;
    end = static_cast<long double>(FromDouble(std::max(number, 0.0)) - inward);
  } else if (type == bound.value->type) {
    end = static_cast<long double>(value) + (is_strict ? inward : 0);
    if (end < kAllDatums.min || end > kAllDatums.max) return void(datums = ValueRange());
  } else {
    end = (ToLongDouble(value, bound.value->type) / ToLongDouble(1, type)) - (4 * inward);
    if (std::isnan(end)) return;
  }
  const auto datum =
      static_cast<Datum>(std::clamp<long double>(end, kAllDatums.min, kAllDatums.max));
  is_lower ? datums.min = std::max(datums.min, datum) : datums.max = std::min(datums.max, datum);
}

RowRanges::RowRanges(const ProbeStep& probe, const EvalContext& context)
    : probe_(&probe), context_(&context), relation_(context.catalog[probe.relation]) {
  if (!relation_->columns.empty())
    index_.emplace(relation_->columns[probe.index_column], context.pager);
  if (relation_->appended_rows > 0) appended_.emplace(*relation_, probe, context.pager);
  narrowed_.reserve(probe.narrowed.size());
  for (const ColumnSlot& own : probe.narrowed)
    narrowed_.emplace_back(relation_->columns[own.column].values, context.pager);
  if (std::ranges::any_of(probe.bounds,
                          [](const ColumnBound& own) { return SlotsOf(*own.value).any(); }))
    expressions_ = std::make_unique<ExpressionEvaluator>(context);
}

void RowRanges::Find(const Batch& batch) {
  if (expressions_) return FindByBounds(batch);
  if (probe_->key != kNoSlot) {
    FindByKey(batch);
  } else {
    if (!scan_) scan_ = PlanScan();
    ranges.assign(batch.size, *scan_);
  }
  if (appended_) appended_->Merge(batch, ranges, owners);
  for (std::size_t i = 0; listed && i < ranges.size(); ++i) {
    if (ranges[i].begin >= relation_->stored_rows() && ranges[i].begin < ranges[i].end) continue;
    for (std::uint32_t* end : {&ranges[i].begin, &ranges[i].end})
      *end = static_cast<std::uint32_t>(std::ranges::lower_bound(*listed, *end) - listed->begin());
  }
}

void RowRanges::Take(const Morsel& morsel) {
  ranges = morsel.ranges;
  owners.assign(ranges.size(), 0);
  listed = morsel.listed;
}

void RowRanges::FindByKey(const Batch& batch) {
  ranges.resize(batch.size);
  index_->Find(batch.slots[probe_->key], ranges);
  for (std::size_t i = 0; i < narrowed_.size(); ++i)
    narrower_.Narrow(*index_, narrowed_[i], batch.slots[probe_->narrowed[i].slot],
                     i + 2 == relation_->columns.size(), ranges);
}

/// A bound that fails narrows nothing, and its filter then meets the failure. Such a probe never
/// comes first, so the order of appended rows does not matter.
void RowRanges::FindByBounds(const Batch& batch) {
  std::vector<ValueRange> datums(batch.size, kAllDatums);
  std::vector<Datum> values;
  for (const ColumnBound& bound : probe_->bounds) {
    expressions_->EvaluateAll(*bound.value, batch, values);
    const bool has_failed = !expressions_->TakeFailures().empty();
    for (std::size_t i = 0; i < batch.size; ++i) {
      if (!has_failed || values[i] != kMissing)
        NarrowToBound(bound, values[i], relation_->columns[bound.column].type, datums[i]);
    }
  }
  Tick(16 * batch.size);
  ranges.clear();
  owners.clear();
  for (std::uint32_t i = 0; i < batch.size; ++i) {
    ranges.push_back(index_->Between(datums[i].min, datums[i].max));
    if (!appended_) continue;
    ranges.push_back(
        {static_cast<Row>(relation_->stored_rows()), static_cast<Row>(relation_->rows)});
    owners.resize(ranges.size(), i);
  }
}

/// Each index tells how many rows the bounds on its column leave.
IndexRange RowRanges::PlanScan() {
  // Listing a row costs about as much as testing this many.
  constexpr std::uint64_t kLeastSaving = 8;
  IndexRange scan{0, static_cast<Row>(relation_->stored_rows())};
  if (probe_->bounds.empty()) return scan;
  std::map<std::uint32_t, ValueRange> datums;
  ExpressionEvaluator expressions(*context_);
  for (const ColumnBound& bound : probe_->bounds) {
    const Datum value = expressions.Evaluate(*bound.value, {}, 0);
    if (expressions.TakeFailures().empty())
      NarrowToBound(bound, value, relation_->columns[bound.column].type,
                    datums.try_emplace(bound.column, kAllDatums).first->second);
  }
  if (const auto own = datums.extract(probe_->index_column); !own.empty())
    scan = index_->Between(own.mapped().min, own.mapped().max);
  std::optional<ColumnIndexReader> best;
  IndexRange fewest{0, static_cast<Row>((scan.end - scan.begin) / kLeastSaving)};
  for (const auto& [column, range] : datums) {
    ColumnIndexReader index(relation_->columns[column], context_->pager);
    const IndexRange own = index.Between(range.min, range.max);
    if (own.end - own.begin >= fewest.end - fewest.begin) continue;
    fewest = own;
    best = index;
  }
  if (best && index_->sorted()) List(*best, fewest);
  return scan;
}

/// In the order of the rows, so that their pages are read once and runs stay together.
void RowRanges::List(ColumnIndexReader& index, IndexRange range) {
  std::vector<Row> rows(range.end - range.begin);
  std::iota(rows.begin(), rows.end(), range.begin);
  index.ToRows(rows);
  Tick(rows.size());
  if (const std::size_t words = (relation_->stored_rows() / 64) + 1; rows.size() < words / 16) {
    std::ranges::sort(rows);
  } else {
    std::vector<std::uint64_t> bits(words);
    for (const Row row : rows) bits.at(row / 64) |= 1ULL << (row % 64);
    rows.clear();
    for (Row word = 0; word < words; ++word) {
      for (std::uint64_t rest = bits[word]; rest != 0; rest &= rest - 1)
        rows.push_back((64 * word) + static_cast<Row>(std::countr_zero(rest)));
    }
  }
  listed = std::make_shared<const std::vector<Row>>(std::move(rows));
}

void RowRanges::ToRows(std::span<Row> positions) {
  if (!listed && !appended_) return index_ ? index_->ToRows(positions) : void();
  for (Row& position : positions) position = RowAt(position);
}

}  // namespace mvdb
