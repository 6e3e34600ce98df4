#include "engine/changing/block_update.h"

#include <algorithm>
#include <boost/unordered/unordered_flat_set.hpp>

#include "engine/changing/relation_diff.h"
#include "query/clusters/blocks.h"
#include "storage/columns/stored_gates.h"

namespace mvdb {
namespace {

/// The rows of a component are all replaced, since their order says which block lies above which. A
/// block that is the same keeps its gate, and so its partition.
class BlockUpdate {
 public:
  BlockUpdate(Propagation& work, std::uint32_t number)
      : work_(&work),
        changes_(&work.changes[number]),
        clustering_(&work.after->manifest().relations[number]),
        blocks_(BlocksOf(*clustering_, work.after->manifest().relations)),
        pairs_(*clustering_, work.pager),
        old_forest_(work.before->manifest().relations[blocks_], work.pager),
        stored_gates_(work.after->manifest().gates, work.pager),
        gates_(stored_gates_) {}

  void Run(std::span<const Datum> records, std::span<const Datum> found) {
    for (const auto* rows : {&changes_->added, &changes_->removed, &changes_->relinked}) {
      for (const Row row : *rows) {
        Reach(pairs_.CellOf(row, 0));
        Reach(pairs_.CellOf(row, 1));
      }
    }
    std::vector<Datum> lone;
    for (const Datum record : records) {
      const bool has_pairs = !PairsOf(record).empty();
      const bool is_lone = !has_pairs && std::ranges::binary_search(found, record);
      if (!has_pairs && is_lone == old_forest_.RowsOf(record).empty()) Reach(record);
      if (is_lone && seen_.contains(record)) lone.push_back(record);
    }
    std::vector<Row> pairs;
    for (std::size_t next = 0; next < records_.size();) {
      const Datum record = records_[next++];
      for (const Row row : PairsOf(record)) {
        if (pairs_.CellOf(row, 0) == record) pairs.push_back(row);
        Reach(pairs_.CellOf(row, pairs_.CellOf(row, 0) == record ? 1 : 0));
      }
    }
    const std::uint32_t first_new_gate = gates_.gate_count();
    const Rows rows = BlockRows(*clustering_, pairs, lone, work_->pager, *work_->texts, gates_);
    DeleteOldRows();
    Append(rows, first_new_gate);
  }

 private:
  void Reach(Datum record) {
    if (seen_.insert(record).second) records_.push_back(record);
  }

  std::vector<Row> PairsOf(Datum record) {
    std::vector<Row> rows;
    for (const std::uint32_t column : {0U, 1U})
      pairs_.FindAll(std::array{ColumnValue{column, record}}, rows);
    return rows;
  }

  std::vector<Formula> SortedInputs(Formula gate) const {
    const std::span<const Formula> inputs = gates_.Inputs(gate.index());
    std::vector<Formula> sorted(inputs.begin(), inputs.end());
    std::ranges::sort(sorted);
    return sorted;
  }

  /// A listing with the stored gates of the records whose pairs are the same, or the stored listing
  /// itself.
  Formula Reusing(Formula listing) {
    const std::span<const Formula> inputs = gates_.Inputs(listing.index());
    std::vector<Formula> records(inputs.begin(), inputs.end());
    for (Formula& record : records) {
      if (const auto same = old_gates_.find(SortedInputs(record)); same != old_gates_.end())
        record = same->second;
    }
    const auto same = old_gates_.find(records);
    return same != old_gates_.end() ? same->second : gates_.AddGate(records);
  }

  static bool IsListing(Formula block) { return block.is_gate() && !block.is_constant(); }

  /// A block with a pair that has become fixed, or free, needs other factors.
  void DeleteOldRows() {
    std::set<Formula> relinked;
    for (const Row row : changes_->relinked)
      relinked.insert(Formula::Variable(clustering_->VariableOf(row)));
    for (const Datum record : records_) {
      for (const Row row : old_forest_.RowsOf(record)) {
        work_->editor->DeleteRow(blocks_, row);
        work_->changes[blocks_].removed.push_back(row);
        const Formula block = old_forest_.FormulaOf(row);
        if (old_forest_.PositionOf(row) != 0 || !IsListing(block)) continue;
        const std::span<const Formula> listed = gates_.Inputs(block.index());
        old_gates_.emplace(std::vector(listed.begin(), listed.end()), block);
        for (const Formula own : listed) {
          std::vector<Formula> pairs = SortedInputs(own);
          if (std::ranges::none_of(pairs, [&](Formula pair) { return relinked.contains(pair); }))
            old_gates_.emplace(std::move(pairs), own);
        }
      }
    }
  }

  void Append(const Rows& rows, std::uint32_t first_new_gate) {
    std::vector<Formula> formulas;
    for (std::size_t row = 0; row < rows.size; ++row) {
      Formula block = rows.FormulaOf(row);
      if (rows.columns[BlockForest::kPosition][row] > 0) {
        block = formulas.back();
      } else if (IsListing(block)) {
        block = Reusing(block);
      }
      formulas.push_back(block);
    }
    StoreGates(gates_, first_new_gate, formulas, *work_->editor);
    // No block has a number as high as that of the rows.
    const auto first_block = static_cast<Datum>(work_->after->manifest().relations[blocks_].rows);
    std::vector<Datum> cells(rows.columns.size());
    for (std::size_t row = 0; row < rows.size; ++row) {
      for (std::size_t i = 0; i < cells.size(); ++i) cells[i] = rows.columns[i][row];
      cells[BlockForest::kBlock] += first_block;
      const Row own =
          work_->changes[blocks_].added.emplace_back(work_->editor->AppendRow(blocks_, cells));
      work_->editor->SetLineage(blocks_, own, formulas[row]);
    }
  }

  Propagation* work_;
  const RowChanges* changes_;
  const Relation* clustering_;
  std::uint32_t blocks_;
  RowFinder pairs_;
  BlockForest old_forest_;
  StoredGates stored_gates_;
  Lineage gates_;
  /// Those of the components so far.
  std::vector<Datum> records_;
  boost::unordered_flat_set<Datum> seen_;
  /// The stored gates of blocks and of their records, by their inputs.
  std::map<std::vector<Formula>, Formula> old_gates_;
};

}  // namespace

void UpdateBlocks(Propagation& work, std::uint32_t clustering, std::span<const Datum> records,
                  std::span<const Datum> found) {
  BlockUpdate(work, clustering).Run(records, found);
}

}  // namespace mvdb
