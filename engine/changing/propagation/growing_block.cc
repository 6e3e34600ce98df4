#include "engine/changing/propagation/growing_block.h"

namespace mvdb {
namespace {

std::vector<Formula> CopyOfInputs(const GateSource& gates, Formula gate) {
  const std::span<const Formula> inputs = gates.Inputs(gate.index());
  return {inputs.begin(), inputs.end()};
}

}  // namespace

std::optional<Row> GrowingBlock::RowOf(Datum record) const {
  const std::vector<Row> rows = forest_->RowsOf(record);
  return !rows.empty() && record != top() && HasRow(rows[0]) ? std::optional(rows[0])
                                                             : std::nullopt;
}

Formula GrowingBlock::ListingWith(const Rows& rows, Lineage& gates) const {
  const Formula before = forest_->FormulaOf(top_);
  const std::vector<Formula> gains = CopyOfInputs(gates, rows.FormulaOf(0));
  std::vector<Formula> records = CopyOfInputs(gates, before);
  bool has_grown = false;
  for (std::size_t i = 1; i < gains.size(); ++i) {
    std::vector<Formula> pairs = CopyOfInputs(gates, gains[i]);
    if (pairs.empty()) continue;
    has_grown = true;
    if (const std::optional<Row> row = RowOf(rows.columns[BlockForest::kRecord][i])) {
      Formula& own = records[forest_->PositionOf(*row)];
      std::ranges::copy(gates.Inputs(own.index()), std::back_inserter(pairs));
      own = gates.AddGate(pairs);
    } else {
      records.push_back(gains[i]);
    }
  }
  return has_grown ? gates.AddGate(records) : before;
}

std::size_t GrowingBlock::Grow(const Rows& rows, Formula listing, const GateSource& gates) const {
  RowChanges& changes = work_->changes[blocks_];
  const Formula before = forest_->FormulaOf(top_);
  if (listing != before)
    work_->editor->SetLineage(blocks_, changes.relinked.emplace_back(top_), listing);
  auto size = static_cast<Datum>(gates.Inputs(before.index()).size());
  std::size_t i = 1;
  for (; i < rows.size && rows.columns[BlockForest::kPosition][i] > 0; ++i) {
    const Datum record = rows.columns[BlockForest::kRecord][i];
    const Datum least = rows.columns[BlockForest::kLeast][i];
    const std::optional<Row> row = RowOf(record);
    if (row && forest_->LeastBelow(*row) == least) continue;
    if (row) work_->editor->DeleteRow(blocks_, changes.removed.emplace_back(*row));
    const std::array<Datum, 4> cells{forest_->NumberOf(top_),
                                     row ? forest_->PositionOf(*row) : size++, record, least};
    changes.added.push_back(work_->editor->AppendRow(blocks_, cells));
    work_->editor->SetLineage(blocks_, changes.added.back(), Formula::True());
  }
  return i;
}

}  // namespace mvdb
