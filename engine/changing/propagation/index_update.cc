// Partitions are independent, so only those that share a variable with a changed factor or weight
// can differ. Their factors, less the stale ones and with the new ones, are partitioned and
// compiled as in a build. That merges and splits partitions as need be.

#include "index/compile/index_update.h"

#include <algorithm>

#include "config/tuning.h"
#include "engine/building/ground_views.h"
#include "engine/building/verdicts.h"
#include "engine/changing/propagation/large_block.h"
#include "index/clusters/matching.h"
#include "index/stored/index_reader.h"
#include "query/clusters/blocks.h"
#include "storage/columns/stored_gates.h"

namespace mvdb {
namespace {

class IndexUpdate {
 public:
  explicit IndexUpdate(Propagation& work)
      : work_(&work),
        relations_(work.after->manifest().relations),
        stored_gates_(work.after->manifest().gates, work.pager),
        gates_(stored_gates_),
        old_views_(*work.before, work.model->order(), gates_, *work.texts, *work.pager),
        views_(*work.after, work.model->order(), gates_, *work.texts, *work.pager),
        index_(work.before->manifest().index, *work.pager) {}

  bool Run() {
    const std::uint32_t first_new_gate = gates_.gate_count();
    for (std::uint32_t number = 0; number < relations_.size(); ++number) FindChangedFactors(number);
    std::ranges::copy(views_.warnings(), std::back_inserter(work_->warnings));
    if (index_.directory().has_shared_constraints && std::ranges::any_of(stale_, IsHardConjunction))
      return false;
    std::vector<PartitionId> partitions = TouchedPartitions();
    const std::vector<Factor> old_factors = FactorsOf(partitions);
    // The choices of a wide matching stand for view tuples that they do not name.
    const auto is_merged = [&](const Factor& own) {
      return own.is_choice() && !relations_[own.view].key_columns;
    };
    if (std::ranges::any_of(old_factors, is_merged)) return false;
    if (old_factors.empty() && fresh_.empty()) return true;
    std::vector<Factor> factors = FactorsInPlaceOf(old_factors);
    std::vector<LargeBlock> blocks;
    std::erase_if(partitions, [&](PartitionId partition) {
      std::optional<LargeBlock> block = LargeBlock::Take(partition, factors, index_, views_);
      if (!block) return false;
      blocks.push_back(*std::move(block));
      return true;
    });
    std::size_t tuples = 0;
    for (const PartitionId partition : partitions) tuples += index_.VariableCount(partition);
    if (tuples > tuning.changed_rows) return false;
    MergeMatchings(factors, gates_);
    for (std::uint32_t gate = first_new_gate; gate < gates_.gate_count(); ++gate)
      work_->editor->AddGate(gates_.Inputs(gate));
    std::vector<VariableId> variables = VariablesOf(FactorsOf(partitions), gates_);
    for (const LargeBlock& block : blocks)
      std::ranges::copy(block.left(), std::back_inserter(variables));
    ReplacePartitions(partitions, variables, std::move(factors), views_,
                      work_->after->manifest().index, work_->model->settings(), *work_->budget,
                      *work_->editor);
    return std::ranges::all_of(blocks,
                               [&](LargeBlock& block) { return block.Amend(reweighed_, *work_); });
  }

 private:
  static bool IsHardConjunction(const Factor& factor) {
    return factor.kind == FactorKind::kFormula && factor.weight.is_fixed() &&
           factor.formula.is_gate() && !factor.formula.is_constant() &&
           factor.formula.negated() != factor.hard();
  }

  /// A block that stays gets new rows, and so is known by its gate.
  static std::pair<std::uint32_t, std::uint32_t> NameOf(const Factor& factor) {
    return {factor.view, factor.is_clustering() ? factor.formula.bits() : factor.row};
  }

  static std::vector<Row> Union(std::initializer_list<std::span<const Row>> lists) {
    std::vector<Row> rows;
    for (const std::span<const Row> list : lists) rows.insert(rows.end(), list.begin(), list.end());
    std::ranges::sort(rows);
    rows.erase(std::unique(rows.begin(), rows.end()), rows.end());
    return rows;
  }

  void FindChangedFactors(std::uint32_t number) {
    const Relation& relation = relations_[number];
    const RowChanges& changes = work_->changes[number];
    if (relation.kind == RelationKind::kView && changes.size() > 0) {
      old_views_.AddViewTuples(
          number, Union({changes.removed, changes.relinked, changes.reweighed}), stale_);
      views_.AddViewTuples(number, Union({changes.added, changes.relinked, changes.reweighed}),
                           fresh_);
    }
    if (relation.kind == RelationKind::kUncertain) {
      for (const Row row : changes.reweighed)
        reweighed_.push_back(Formula::Variable(relation.VariableOf(row)));
    }
    for (const Row row : changes.regrouped)
      stale_.push_back({Formula::Variable(relation.VariableOf(row)), number, row});
    for (const auto& [rows, needs_one] : changes.choices)
      views_.AddChoice(number, rows, needs_one, fresh_);
    if (relation.is_clustering()) FindChangedBlocks(number);
    if (relation.has_verdicts()) FindChangedVerdicts(number);
  }

  void FindChangedBlocks(std::uint32_t clustering) {
    const std::uint32_t blocks = BlocksOf(relations_[clustering], relations_);
    BlockForest forest(relations_[blocks], work_->pager);
    const auto tops_of = [&](std::span<const Row> rows) {
      std::map<Formula, Row> tops;
      for (const Row row : rows) {
        if (forest.PositionOf(row) == 0) tops[forest.FormulaOf(row)] = row;
      }
      return tops;
    };
    const auto only_in = [](const std::map<Formula, Row>& own,
                            const std::map<Formula, Row>& other) {
      std::vector<Row> rows;
      for (const auto& [block, row] : own) {
        if (!other.contains(block)) rows.push_back(row);
      }
      return rows;
    };
    const std::map<Formula, Row> removed = tops_of(work_->changes[blocks].removed);
    const std::map<Formula, Row> added = tops_of(work_->changes[blocks].added);
    old_views_.AddBlocks(clustering, only_in(removed, added), stale_);
    views_.AddBlocks(clustering, only_in(added, removed), fresh_);
    old_views_.AddBlocks(clustering, work_->changes[blocks].relinked, stale_);
    views_.AddBlocks(clustering, work_->changes[blocks].relinked, fresh_);
  }

  /// A verdict also changes when the tuple that it is about comes, goes or gets another lineage.
  void FindChangedVerdicts(std::uint32_t number) {
    const Relation& before = work_->before->manifest().relations[number];
    const auto observed = std::ranges::find(relations_, before.owner(), &Relation::name);
    const RowChanges& tuples =
        work_->changes[static_cast<std::size_t>(observed - relations_.begin())];
    RowFinder cells(*observed, work_->pager);
    RowFinder verdicts(relations_[number], work_->pager);
    std::vector<Row> staying;
    for (const Row tuple : Union({tuples.added, tuples.removed, tuples.relinked})) {
      std::vector<Datum> own = cells.CellsOf(tuple);
      for (int order = 0; order < (observed->is_clustering() ? 2 : 1); ++order) {
        if (const std::optional<Row> row = verdicts.Find(own); row && *row < before.rows)
          staying.push_back(*row);
        std::ranges::reverse(own);
      }
    }
    const RowChanges& changes = work_->changes[number];
    old_views_.AddVerdicts(number, Union({changes.removed, staying}), stale_);
    views_.AddVerdicts(number, Union({changes.added, staying}), fresh_);
  }

  /// Ascending. Of a block, it reads only the top and the records whose pairs have changed.
  std::vector<PartitionId> TouchedPartitions() {
    std::vector<Formula> formulas = reweighed_;
    std::array<std::vector<Formula>, 2> records;
    for (std::vector<Factor>* factors : {&stale_, &fresh_}) {
      std::erase_if(*factors,
                    [](const Factor& factor) { return factor.weight.NearestOdds() == 1; });
      std::vector<Formula>& own = records.at(factors == &fresh_ ? 1 : 0);
      for (const Factor& factor : *factors) {
        if (!factor.is_clustering()) {
          formulas.push_back(factor.formula);
          continue;
        }
        const std::span<const Formula> listed = gates_.Inputs(factor.formula.index());
        formulas.push_back(listed[0]);
        own.insert(own.end(), listed.begin(), listed.end());
      }
      std::ranges::sort(own);
    }
    std::ranges::set_symmetric_difference(records[0], records[1], std::back_inserter(formulas));
    std::set<PartitionId> partitions;
    for (const VariableId variable : Support(gates_, formulas)) {
      if (const std::optional<PartitionId> partition = index_.PartitionOf(variable))
        partitions.insert(*partition);
    }
    return {partitions.begin(), partitions.end()};
  }

  std::vector<Factor> FactorsOf(std::span<const PartitionId> partitions) {
    std::vector<Factor> factors;
    for (const PartitionId partition : partitions)
      std::ranges::copy(index_.FactorsOf(partition), std::back_inserter(factors));
    return factors;
  }

  std::vector<Factor> FactorsInPlaceOf(std::span<const Factor> old_factors) {
    std::set<std::pair<std::uint32_t, std::uint32_t>> stale;
    for (const Factor& factor : stale_) stale.insert(NameOf(factor));
    std::vector<Factor> factors = std::move(fresh_);
    std::ranges::copy_if(old_factors, std::back_inserter(factors),
                         [&](const Factor& factor) { return !stale.contains(NameOf(factor)); });
    std::ranges::stable_sort(factors, {},
                             [](const Factor& own) { return std::pair(own.view, own.row); });
    return factors;
  }

  Propagation* work_;
  std::span<const Relation> relations_;
  StoredGates stored_gates_;
  Lineage gates_;
  GroundViews old_views_;
  GroundViews views_;
  IndexReader index_;
  /// The factors that are gone or changed, as they were, and those that are new or changed.
  std::vector<Factor> stale_;
  std::vector<Factor> fresh_;
  std::vector<Formula> reweighed_;
};

}  // namespace

bool UpdateIndex(Propagation& work) {
  return IndexUpdate(work).Run();
}

}  // namespace mvdb
