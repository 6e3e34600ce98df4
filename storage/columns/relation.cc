#include "storage/columns/relation.h"

#include <algorithm>
#include <array>
#include <limits>
#include <utility>

#include "mvdb/error.h"

namespace mvdb {

std::string_view Name(RelationKind kind) {
  constexpr std::array<std::string_view, 4> kNames{"table", "derived", "uncertain", "view"};
  return kNames.at(static_cast<std::size_t>(kind));
}

std::vector<Array*> Relation::Arrays() {
  std::vector<Array*> arrays{&weights, &weight_dictionary, &lineage, &choices};
  for (Column& column : columns) {
    arrays.push_back(&column.values);
    std::ranges::copy(column.index.Arrays(), std::back_inserter(arrays));
  }
  return arrays;
}

Row Relation::AppendRow(std::span<const Datum> cells, Pager* pager) {
  if (rows + 1 >= std::numeric_limits<Row>::max())
    throw Error(ErrorCode::kLimit, name + " has more than 2^32 rows");
  const auto row = static_cast<Row>(rows++);
  ++appended_rows;
  for (std::size_t i = 0; i < columns.size(); ++i) {
    auto& [runs, older, distinct, range] = columns[i].appended;
    columns[i].values.Append(cells[i], pager);
    AppendedIndex::Run& run = runs[HashDatum(0, cells[i])];
    older.Append(std::exchange(run.newest, row), nullptr);
    distinct += run.length++ == 0 ? 1 : 0;
    range.Include(ValueRange::Of(cells.subspan(i, 1)));
    if (appended_rows <= stored_rows()) continue;
    ColumnStats& stats = columns[i].stats;
    stats.distinct = std::max(stats.distinct, distinct);
    stats.typical_run = static_cast<double>(rows) / static_cast<double>(stats.distinct);
  }
  return row;
}

/// A run loses its newest rows once they are deleted, so that updating a row again and again does
/// not make it longer.
void Relation::DeleteRow(Row row) {
  tombstones[row / kTombstoneRows].set(row % kTombstoneRows);
  ++deleted_rows;
  if (row < stored_rows()) return;
  for (Column& column : columns) {
    AppendedIndex::Run& run =
        column.appended.runs[HashDatum(0, ArrayReader(column.values, nullptr)[row])];
    for (; run.length > 0 && IsDeleted(run.newest); --run.length)
      run.newest = ArrayReader(column.appended.older, nullptr).At(run.newest - stored_rows());
    column.appended.distinct -= run.length == 0 ? 1 : 0;
  }
}

std::vector<Row> AllRowsOf(const Relation& relation) {
  std::vector<Row> rows;
  rows.reserve(relation.live_rows());
  for (Row row = 0; row < relation.rows; ++row) {
    if (!relation.IsDeleted(row)) rows.push_back(row);
  }
  return rows;
}

std::vector<Row> RowsDeletedSince(const Relation& before, const Relation& after) {
  constexpr Row kBlock = Relation::kTombstoneRows;
  std::vector<Row> rows;
  for (std::uint64_t first = 0; first < before.rows; first += kBlock) {
    if (after.tombstones.Find(first / kBlock) == before.tombstones.Find(first / kBlock)) continue;
    for (auto row = static_cast<Row>(first); row < std::min(before.rows, first + kBlock); ++row) {
      if (after.IsDeleted(row) && !before.IsDeleted(row)) rows.push_back(row);
    }
  }
  return rows;
}

VariableTuples::VariableTuples(const std::vector<Relation>& relations, const Array* added)
    : all_(relations.data()), added_(added) {
  for (const Relation& relation : relations) {
    if (relation.kind != RelationKind::kUncertain || relation.stored_rows() == 0) continue;
    relations_.push_back(&relation);
    stored_count_ += static_cast<std::uint32_t>(relation.stored_rows());
  }
  std::ranges::sort(relations_, {}, &Relation::first_variable);
}

TupleRef VariableTuples::operator[](VariableId variable) const {
  if (Index(variable) >= stored_count_ && added_ != nullptr) {
    const Datum tuple = ArrayReader(*added_, nullptr)[Index(variable) - stored_count_];
    return {all_ + (tuple >> 32), static_cast<Row>(tuple)};
  }
  const auto after = std::ranges::upper_bound(relations_, variable, {}, &Relation::first_variable);
  if (after == relations_.begin()) ThrowCorrupt("a variable has no tuple");
  const Relation* relation = *(after - 1);
  return {relation, Index(variable) - Index(relation->first_variable)};
}

void VariableWeights::TurnTo(VariableId variable) {
  const auto [relation, row] = (*tuples_)[variable];
  const bool is_stored = row < relation->stored_rows();
  constexpr std::size_t kMostReaders = 16;
  const auto known =
      std::ranges::find(readers_, relation, [](const auto& own) { return own.first; });
  own_ = static_cast<std::size_t>(known - readers_.begin());
  if (known == readers_.end() && own_ == kMostReaders) readers_.resize(--own_);
  if (own_ == readers_.size()) readers_.emplace_back();
  // A change may have set the weights since.
  if (readers_[own_].first != relation || !relation->weights.edits.empty())
    readers_[own_] = {relation, RowWeights(*relation, pager_)};
  first_ = Index(is_stored ? relation->first_variable : variable);
  first_row_ = is_stored ? 0 : row;
  count_ = is_stored ? relation->stored_rows() : 1;
}

}  // namespace mvdb
