#include "query/rows/packed_rows.h"

#include <algorithm>
#include <utility>

#include "base/running/parallel.h"
#include "config/tuning.h"

namespace mvdb {
namespace {

bool HasFixed(const Array& weights) {
  const PackedView cells = weights.memory->view();
  for (std::uint64_t i = 0; i < weights.size; ++i) {
    if (TupleWeight::FromDatum(cells[i]).is_fixed()) return true;
  }
  return false;
}

}  // namespace

void PackedWeights::Append(std::span<const Datum> weights) {
  std::vector<Datum> indexes;
  while (has_dictionary_ && !weights.empty()) {
    indexes.resize(std::min(weights.size(), tuning.rows_per_piece));
    for (std::size_t row = 0; row < indexes.size(); ++row) {
      const auto [entry, is_new] = indexes_.try_emplace(weights[row], std::ssize(dictionary_));
      if (is_new) dictionary_.push_back(weights[row]);
      indexes[row] = entry->second;
    }
    cells_.Append(indexes);
    weights = weights.subspan(indexes.size());
    if (dictionary_.size() > tuning.dictionary_weights) DropDictionary();
  }
  cells_.Append(weights);
}

void PackedWeights::DropDictionary() {
  const std::vector<Datum> weights = TakeValues();
  has_dictionary_ = false;
  Append(weights);
}

std::vector<Datum> PackedWeights::TakeValues() {
  std::vector<Datum> values = cells_.TakeValues();
  if (has_dictionary_) {
    for (Datum& value : values) value = dictionary_[static_cast<std::size_t>(value)];
  }
  *this = {};
  return values;
}

void PackedWeights::MoveInto(Relation& relation) {
  // It has to repay the reading of its own page.
  if (has_dictionary_ && dictionary_.size() * 16 > cells_.size()) DropDictionary();
  relation.weights = Array::Hold(cells_.TakePacked());
  relation.weight_dictionary = Array::Of(dictionary_);
  relation.has_fixed_tuples =
      HasFixed(has_dictionary_ ? relation.weight_dictionary : relation.weights);
}

void PackedRows::Append(Rows& rows) {
  columns_.resize(rows.columns.size());
  for (std::size_t i = 0; i < columns_.size(); ++i) {
    columns_[i].Append(rows.columns[i]);
    rows.columns[i].clear();
  }
  weights_.Append(rows.weights);
  rows.weights.clear();
  lineage_.Append(rows.lineage);
  rows.lineage.clear();
  size_ += std::exchange(rows.size, 0);
}

void PackedRows::UnpackBefore(Rows& rows) {
  if (size_ == 0) return;
  Append(rows);
  for (std::size_t i = 0; i < columns_.size(); ++i) rows.columns[i] = columns_[i].TakeValues();
  rows.weights = weights_.TakeValues();
  rows.lineage = lineage_.TakeValues();
  rows.size = std::exchange(size_, 0);
}

Relation PackedRows::MakeRelation(const Relation& schema, Rows rest, unsigned threads) && {
  Relation relation = schema;
  relation.rows = size_ + rest.size;
  columns_.resize(rest.columns.size());
  ParallelFor(relation.rows < tuning.large_relation_rows ? 1 : threads, columns_.size() + 1,
              [&](std::size_t task) {
                if (task < columns_.size()) {
                  // The first column is sorted already, so it is the quickest and goes last.
                  const std::size_t i = columns_.size() - 1 - task;
                  columns_[i].Append(std::exchange(rest.columns[i], {}));
                  return FillColumn(relation.columns[i], std::move(columns_[i]));
                }
                weights_.Append(rest.weights);
                weights_.MoveInto(relation);
                lineage_.Append(rest.lineage);
                relation.lineage = Array::Hold(lineage_.TakePacked());
                relation.choices = Array::Of(rest.choices);
              });
  return relation;
}

Relation MakeRelation(const Relation& schema, Rows rows, unsigned threads) {
  return PackedRows().MakeRelation(schema, std::move(rows), threads);
}

}  // namespace mvdb
