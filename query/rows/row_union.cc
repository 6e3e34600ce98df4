#include "query/rows/row_union.h"

#include <algorithm>
#include <limits>
#include <numeric>

#include "base/containers.h"
#include "base/running/work.h"
#include "config/tuning.h"
#include "query/clusters/blocks.h"
#include "query/rows/choices.h"
#include "query/weights/weight_tapes.h"
#include "query/weights/weights.h"

namespace mvdb {
namespace {

void AppendColumn(std::vector<Datum>& column, std::vector<Datum>& more) {
  if (column.empty() && column.capacity() < more.size()) {
    column = std::move(more);
  } else {
    column.insert(column.end(), more.begin(), more.end());
  }
}

/// Rows of no columns are all the same.
bool IsStrictlySorted(const Rows& rows) {
  return rows.columns.empty() ? rows.size < 2 : IsSorted(rows.columns, true);
}

}  // namespace

void Append(Rows& rows, Rows& more) {
  for (std::size_t i = 0; i < rows.columns.size(); ++i)
    AppendColumn(rows.columns[i], more.columns[i]);
  if (!rows.tags.empty() || !more.tags.empty()) {
    rows.tags.resize(rows.size);
    more.tags.resize(more.size);
    AppendColumn(rows.tags, more.tags);
  }
  AppendColumn(rows.weights, more.weights);
  AppendColumn(rows.lineage, more.lineage);
  rows.size += more.size;
}

void RowUnion::Add(Rows& rows) {
  if (schema_->uncertain && schema_->kind != RelationKind::kUncertain) {
    rows.lineage.resize(rows.size, Formula::True().bits());
  }
  if (size() + rows.size >= std::numeric_limits<Row>::max()) {
    throw Error(ErrorCode::kLimit, schema_->name + " has more than 2^32 rows", PlaceOf(size()));
  }
  if (schema_->is_clustering()) OrderPairs(rows);
  // Sorting and indexing take about as much again.
  memory_.Cover(2 * (size() + rows.size) * sizeof(Datum) * (rows_.columns.size() + 1));
  if (!rows.tags.empty() || !rows_.tags.empty()) {
    packed_.UnpackBefore(rows_);
  } else if (rows_.size >= tuning.rows_per_piece) {
    Pack();
  }
  Append(rows_, rows);
}

void RowUnion::OrderPairs(Rows& rows) const {
  for (std::size_t row = 0; row < rows.size; ++row) {
    Datum& first = rows.columns[0][row];
    Datum& second = rows.columns[1][row];
    if (first == kMissing || second == kMissing) {
      throw Error(ErrorCode::kData,
                  fmt::format("{} lacks a record, and a clustering needs both",
                              DescribeRow(*schema_, rows.columns, row, *context_->texts)),
                  PlaceOf(size() + row));
    }
    if (RecordPrecedes(second, first, schema_->columns[0].type, *context_->texts))
      std::swap(first, second);
  }
}

void RowUnion::Pack() {
  if (rows_.size == 0) return;
  const auto row_at = [&](std::size_t row) {
    std::vector<Datum> cells;
    for (const std::vector<Datum>& column : rows_.columns) cells.push_back(column[row]);
    return cells;
  };
  is_ascending_ = (packed_.size() == 0 || (is_ascending_ && last_packed_ < row_at(0))) &&
                  IsStrictlySorted(rows_);
  last_packed_ = row_at(rows_.size - 1);
  packed_.Append(rows_);
}

const Rows& RowUnion::SoFar() {
  packed_.UnpackBefore(rows_);
  return rows_;
}

const RowUnion::Origin& RowUnion::OriginOf(std::size_t row) const {
  return *(std::ranges::upper_bound(origins_, row, {}, &Origin::first_row) - 1);
}

Place RowUnion::PlaceOf(std::size_t row) const {
  const Origin& origin = OriginOf(row);
  if (!origin.rule->source) return context_->program->source.PlaceOf(origin.rule->at);
  return origin.table.PlaceOf(row - origin.first_row);
}

/// Rows that came in order are never unpacked.
Relation RowUnion::FinishRelation(Lineage& lineage, std::vector<Datum>& tags) {
  if (packed_.size() > 0) Pack();
  Rows rest =
      packed_.size() > 0 && is_ascending_ && !schema_->key_columns && !schema_->is_clustering()
          ? std::move(rows_)
          : Finish(lineage);
  tags = std::move(rest.tags);
  return std::exchange(packed_, {}).MakeRelation(*schema_, std::move(rest), context_->threads);
}

Rows RowUnion::Finish(Lineage& lineage) {
  packed_.UnpackBefore(rows_);
  if (rows_.weights.empty() && rows_.lineage.empty() && rows_.tags.empty() &&
      !rows_.columns.empty()) {
    SortDistinct(rows_.columns);
    rows_.size = rows_.columns[0].size();
    return std::move(rows_);
  }
  const std::vector<Row> order = IsStrictlySorted(rows_) && !schema_->is_clustering()
                                     ? std::vector<Row>()
                                     : SortAndMerge(lineage);
  if (schema_->key_columns) {
    const auto added_at = [&](std::size_t row) { return order.empty() ? row : order[row]; };
    SettleChoices(
        *schema_, rows_, *context_->texts,
        {[&](std::size_t row) { return OriginOf(added_at(row)).rule->weight_is_probability; },
         [&](std::size_t row) { return PlaceOf(added_at(row)); }});
  }
  return std::move(rows_);
}

/// Returns where each row was before.
std::vector<Row> RowUnion::SortAndMerge(Lineage& lineage) {
  std::vector<Row> order = SortedOrder(rows_.columns);
  if (order.empty()) {
    order.resize(rows_.size);
    std::iota(order.begin(), order.end(), 0);
  }
  std::size_t kept = 0;
  ForEachRun(
      order.size(),
      [&](std::size_t a, std::size_t b) {
        return CompareRows(rows_.columns, order[a], order[b]) == 0;
      },
      [&](std::size_t begin, std::size_t end) {
        if (schema_->is_clustering() &&
            rows_.columns[0][order[begin]] == rows_.columns[1][order[begin]])
          return lone_records_.push_back(rows_.columns[0][order[begin]]);
        if (end - begin > 1) MergeRepeats(std::span(order).subspan(begin, end - begin), lineage);
        order[kept++] = order[begin];
        Tick();
      });
  order.resize(kept);
  for (std::vector<Datum>& column : rows_.columns) Gather(column, order);
  if (!rows_.weights.empty()) Gather(rows_.weights, order);
  if (!rows_.lineage.empty()) Gather(rows_.lineage, order);
  if (!rows_.tags.empty()) Gather(rows_.tags, order);
  rows_.size = kept;
  return order;
}

/// Merges into the first of the rows.
void RowUnion::MergeRepeats(std::span<Row> repeats, Lineage& lineage) {
  if (schema_->is_clustering()) {
    const auto defaults = std::ranges::stable_partition(
        repeats, [&](Row row) { return !OriginOf(row).rule->has_default_weight; });
    repeats = repeats.first(std::max<std::size_t>(1, repeats.size() - defaults.size()));
  }
  const Row first = repeats[0];
  if (!rows_.lineage.empty()) {
    std::vector<Formula> terms;
    for (const Row row : repeats) terms.push_back(rows_.FormulaOf(row));
    rows_.lineage[first] = lineage.Or(terms).bits();
  }
  if (rows_.weights.empty()) return;
  const auto weight_of = [&](Row row) { return TupleWeight::FromDatum(rows_.weights[row]); };
  for (const Row row : repeats.subspan(1)) {
    if (!rows_.tags.empty() && !context_->tapes->AreSame(rows_.tags[row], rows_.tags[first])) {
      throw Error(ErrorCode::kWeight,
                  fmt::format("{} has two weights once the params change: here, and at {}",
                              DescribeRow(*schema_, rows_.columns, row, *context_->texts),
                              ToString(PlaceOf(first))),
                  PlaceOf(row));
    }
    if (weight_of(row).SameAs(weight_of(first))) continue;
    throw Error(ErrorCode::kWeight,
                fmt::format("{} has two weights: {} here, and {} at {}",
                            DescribeRow(*schema_, rows_.columns, row, *context_->texts),
                            weight_of(row).CanonicalText(), weight_of(first).CanonicalText(),
                            ToString(PlaceOf(first))),
                PlaceOf(row));
  }
}

}  // namespace mvdb
