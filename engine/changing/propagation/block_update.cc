#include "engine/changing/propagation/block_update.h"

#include <algorithm>
#include <boost/unordered/unordered_flat_set.hpp>

#include "config/tuning.h"
#include "engine/changing/propagation/growing_block.h"
#include "engine/changing/propagation/relation_diff.h"
#include "query/clusters/blocks.h"
#include "storage/columns/stored_gates.h"

namespace mvdb {
namespace {

/// The rows of a component are all replaced, since their numbers say which block lies above which.
/// A block that is the same keeps its gate, and so its partition. Where a large block can simply
/// grow, only what hangs from its touched records is replaced.
class BlockUpdate {
 public:
  BlockUpdate(Propagation& work, std::uint32_t number)
      : work_(&work),
        changes_(&work.changes[number]),
        clustering_(&work.after->manifest().relations[number]),
        blocks_(BlocksOf(*clustering_, work.after->manifest().relations)),
        pairs_(*clustering_, work.pager),
        old_pairs_(work.before->manifest().relations[number].rows),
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
    const std::uint32_t first_new_gate = gates_.gate_count();
    std::optional<Rows> rows = FindBlocks(lone, !ModelReadsClusters());
    if (!rows) rows = FindBlocks(lone, false);
    DeleteOldRows();
    Append(*rows, first_new_gate);
  }

 private:
  /// The rows of a `cluster` atom are derived again for just those records whose rows are new.
  bool ModelReadsClusters() const {
    return std::ranges::any_of(work_->model->program().relations, [&](const DefinedRelation& own) {
      return !own.rules.empty() && own.rules[0].cluster && own.rules[0].cluster->blocks == blocks_;
    });
  }

  /// Nothing if it has met a large block that cannot simply grow.
  std::optional<Rows> FindBlocks(const std::vector<Datum>& lone, bool may_grow) {
    growing_.reset();
    std::vector<Row> pairs;
    std::vector<Datum> tied;
    for (std::size_t next = 0; next < records_.size();) {
      const Datum record = records_[next++];
      if (may_grow && !growing_) LookForLargeBlock(record);
      const bool is_tied = growing_ && growing_->Has(record);
      if (is_tied) tied.push_back(record);
      for (const Row row : PairsOf(record)) {
        const Datum other = pairs_.CellOf(row, pairs_.CellOf(row, 0) == record ? 1 : 0);
        if (is_tied && row < old_pairs_ && growing_->Has(other)) continue;
        if (pairs_.CellOf(row, 0) == record) pairs.push_back(row);
        Reach(other);
      }
    }
    if (growing_ && (seen_.contains(growing_->top()) || LosesPair(*growing_))) return std::nullopt;
    if (growing_) tied.insert(tied.begin(), growing_->top());
    Rows rows = BlockRows(*clustering_, pairs, lone, work_->pager, *work_->texts, gates_, tied);
    // The blocks above would have to learn of a new least record.
    if (growing_ && RecordPrecedes(rows.columns[BlockForest::kLeast][0], growing_->least(),
                                   clustering_->columns[0].type, *work_->texts))
      return std::nullopt;
    return rows;
  }

  void LookForLargeBlock(Datum record) {
    const std::vector<Row> rows = old_forest_.RowsOf(record);
    if (rows.empty() || old_forest_.PositionOf(rows[0]) == 0) return;
    const Formula block = old_forest_.FormulaOf(rows[0]);
    if (IsListing(block) && gates_.Inputs(block.index()).size() >= tuning.large_block_records)
      growing_.emplace(*work_, blocks_, old_forest_, rows[0]);
  }

  bool LosesPair(const GrowingBlock& block) {
    const auto is_inside = [&](Row row) {
      return block.Has(pairs_.CellOf(row, 0)) && block.Has(pairs_.CellOf(row, 1));
    };
    return std::ranges::any_of(changes_->removed, is_inside) ||
           std::ranges::any_of(changes_->relinked, is_inside);
  }

  void Reach(Datum record) {
    if (seen_.insert(record).second) records_.push_back(record);
  }

  std::vector<Row> PairsOf(Datum record) {
    std::vector<Row> rows;
    for (const std::uint32_t column : {0U, 1U})
      pairs_.FindAll(std::array{ColumnValue{column, record}}, rows);
    return rows;
  }

  /// A listing with the stored gates of the records whose pairs are the same, or the stored listing
  /// itself.
  Formula Reusing(Formula listing) {
    const std::span<const Formula> inputs = gates_.Inputs(listing.index());
    std::vector<Formula> records(inputs.begin(), inputs.end());
    for (Formula& record : records) {
      if (const auto same = old_gates_.find(SortedInputs(gates_, record)); same != old_gates_.end())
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
        if (growing_ && growing_->HasRow(row)) continue;
        work_->editor->DeleteRow(blocks_, row);
        work_->changes[blocks_].removed.push_back(row);
        if (old_forest_.PositionOf(row) != 0) continue;
        const Formula block = old_forest_.FormulaOf(row);
        if (!IsListing(block)) continue;
        const std::span<const Formula> listed = gates_.Inputs(block.index());
        old_gates_.emplace(std::vector(listed.begin(), listed.end()), block);
        for (const Formula own : listed) {
          std::vector<Formula> pairs = SortedInputs(gates_, own);
          if (std::ranges::none_of(pairs, [&](Formula pair) { return relinked.contains(pair); }))
            old_gates_.emplace(std::move(pairs), own);
        }
      }
    }
  }

  void Append(const Rows& rows, std::uint32_t first_new_gate) {
    std::vector<Formula> formulas;
    for (std::size_t row = 0; row < rows.size; ++row) {
      const Formula block = rows.FormulaOf(row);
      if (row == 0 && growing_) {
        formulas.push_back(growing_->ListingWith(rows, gates_));
      } else {
        formulas.push_back(IsListing(block) ? Reusing(block) : block);
      }
    }
    StoreGates(gates_, first_new_gate, formulas, *work_->editor);
    // No block has a number as high as that of the rows.
    const auto first_block = static_cast<Datum>(work_->after->manifest().relations[blocks_].rows);
    std::vector<Datum> cells(rows.columns.size());
    for (std::size_t row = growing_ ? growing_->Grow(rows, formulas[0], gates_) : 0;
         row < rows.size; ++row) {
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
  std::uint64_t old_pairs_;
  BlockForest old_forest_;
  StoredGates stored_gates_;
  Lineage gates_;
  /// Those of the components so far.
  std::vector<Datum> records_;
  boost::unordered_flat_set<Datum> seen_;
  std::optional<GrowingBlock> growing_;
  /// The stored gates of blocks and of their records, by their inputs.
  std::map<std::vector<Formula>, Formula> old_gates_;
};

}  // namespace

std::vector<Formula> SortedInputs(const GateSource& gates, Formula gate) {
  const std::span<const Formula> inputs = gates.Inputs(gate.index());
  std::vector<Formula> sorted(inputs.begin(), inputs.end());
  std::ranges::sort(sorted);
  return sorted;
}

void UpdateBlocks(Propagation& work, std::uint32_t clustering, std::span<const Datum> records,
                  std::span<const Datum> found) {
  BlockUpdate(work, clustering).Run(records, found);
}

}  // namespace mvdb
