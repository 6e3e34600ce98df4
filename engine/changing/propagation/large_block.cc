#include "engine/changing/propagation/large_block.h"

#include <algorithm>

#include "config/setting_table.h"
#include "config/tuning.h"
#include "engine/changing/propagation/block_update.h"
#include "index/compile/index_update.h"
#include "index/sampling/stored_worlds.h"
#include "storage/columns/row_finder.h"

namespace mvdb {
namespace {

bool IsUnit(const Factor& factor) {
  return !factor.formula.is_gate();
}

/// Both ascend.
template <typename Item>
std::vector<Item> Without(const std::vector<Item>& items, const std::vector<Item>& others) {
  std::vector<Item> rest;
  std::ranges::set_difference(items, others, std::back_inserter(rest));
  return rest;
}

/// Those of `own` that `others` lack, whatever their names.
std::vector<Factor> UnitsOnlyIn(std::span<const Factor> own, std::span<const Factor> others) {
  std::multiset<std::pair<Formula, Datum>> known;
  for (const Factor& unit : others) known.emplace(unit.formula, unit.weight.ToDatum());
  std::vector<Factor> rest;
  for (const Factor& unit : own) {
    if (!known.extract({unit.formula, unit.weight.ToDatum()})) rest.push_back(unit);
  }
  return rest;
}

}  // namespace

bool LargeBlock::Has(VariableId variable) const {
  return index_->PartitionOf(variable) == partition_ ? !std::ranges::binary_search(left_, variable)
                                                     : added_.contains(variable);
}

/// It is the block in which most of the records have the same pairs as before.
bool LargeBlock::FindSuccessor(std::span<const Factor> factors) {
  if (std::ranges::count(factors, block_.formula, &Factor::formula) > 0) return true;
  const GateSource& gates = views_->gates();
  const std::vector<Formula> records = SortedInputs(gates, block_.formula);
  for (const Factor& factor : factors) {
    if (!factor.is_clustering() ||
        2 * gates.Inputs(factor.formula.index()).size() <= records.size())
      continue;
    const std::vector<Formula> next = SortedInputs(gates, factor.formula);
    const std::vector<Formula> changed = Without(records, next);
    if (2 * changed.size() >= records.size()) continue;
    const std::vector<VariableId> before = Support(gates, changed);
    const std::vector<VariableId> after = Support(gates, Without(next, records));
    left_ = Without(before, after);
    std::ranges::copy(Without(after, before), std::inserter(added_, added_.end()));
    block_ = factor;
    return 2 * (left_.size() + added_.size()) < index_->VariableCount(partition_);
  }
  return false;
}

std::optional<LargeBlock> LargeBlock::Take(PartitionId partition, std::vector<Factor>& factors,
                                           IndexReader& index, GroundViews& views) {
  if (index.IsExact(partition) || index.VariableCount(partition) < tuning.changed_rows / 8)
    return std::nullopt;
  LargeBlock own(partition, index, views);
  own.old_units_ = index.FactorsOf(partition);
  const auto others = std::ranges::stable_partition(own.old_units_, IsUnit);
  if (others.size() != 1 || !others[0].is_clustering()) return std::nullopt;
  own.block_ = others[0];
  own.old_units_.pop_back();
  if (!own.FindSuccessor(factors)) return std::nullopt;
  std::vector<Factor> rest;
  const auto has = std::bind_front(&LargeBlock::Has, &own);
  for (const Factor& factor : factors) {
    if (factor.formula == own.block_.formula) continue;
    const bool is_own = std::ranges::any_of(Support(views.gates(), factor.formula), has);
    if (is_own && !IsUnit(factor)) return std::nullopt;
    (is_own ? own.units_ : rest).push_back(factor);
  }
  own.units_ = FindPartitions(views, std::move(own.units_)).items;
  factors = std::move(rest);
  return own;
}

bool LargeBlock::Amend(std::span<const Formula> reweighed, Propagation& work) {
  const IndexDirectory& before = index_->directory();
  const SamplingSummary& summary = before.sampling.at(static_cast<std::size_t>(
      std::ranges::lower_bound(before.sampled, Index(partition_)) - before.sampled.begin()));
  StoredWorlds stored(before, summary, *work.pager);
  std::vector<VariableId> changed = left_;
  changed.insert(changed.end(), added_.begin(), added_.end());
  for (const Factor& unit : UnitsOnlyIn(old_units_, units_))
    changed.push_back(unit.formula.variable());
  for (const Formula pair : reweighed) {
    if (Has(pair.variable())) changed.push_back(pair.variable());
  }
  std::vector<ResampledPair> pairs;
  for (const Factor& unit : UnitsOnlyIn(units_, old_units_)) {
    const auto confirmed = added_.contains(unit.formula.variable())
                               ? std::nullopt
                               : ConfirmInStoredWorlds(unit, stored);
    confirmed ? pairs.push_back(*confirmed) : changed.push_back(unit.formula.variable());
  }
  const std::uint32_t levels =
      index_->VariableCount(partition_) + static_cast<std::uint32_t>(added_.size() - left_.size());
  if (!changed.empty()) {
    const Settings& settings = work.model->settings();
    const SamplingOptions options{.steps = summary.steps,
                                  .seed = work.before->version(),
                                  .work = kInfinity,
                                  .threads = ThreadCount(settings)};
    auto resampled =
        ResampleAround(ChangeOf(changed, work), stored, *views_, options, *work.budget);
    if (!resampled) return false;
    std::erase_if(*resampled, [&](const ResampledPair& own) {
      return std::ranges::count(pairs, own.variable, &ResampledPair::variable) > 0;
    });
    std::ranges::move(*resampled, std::back_inserter(pairs));
  }
  units_.push_back(block_);
  AmendSampledPartition(partition_, levels, units_, pairs, summary, work.after->manifest().index,
                        *work.editor);
  return true;
}

BlockChange LargeBlock::ChangeOf(std::span<const VariableId> changed, Propagation& work) const {
  const Relation& clustering = *work.after->variables()[changed[0]].relation;
  const auto finder = std::make_shared<RowFinder>(clustering, work.pager);
  BlockChange change{.block = block_, .units = units_, .added = added_};
  change.pairs_of = [this, finder, &clustering](Datum record) {
    std::vector<BlockChange::Pair> pairs;
    for (const std::uint32_t column : {0U, 1U}) {
      std::vector<Row> rows;
      finder->FindAll(std::array{ColumnValue{column, record}}, rows);
      for (const Row row : rows) {
        if (const VariableId variable = clustering.VariableOf(row); Has(variable))
          pairs.push_back({finder->CellOf(row, 1 - column), variable});
      }
    }
    std::ranges::sort(pairs, {}, &BlockChange::Pair::other);
    return pairs;
  };
  change.refuse = [this](const GateSource& gates, std::span<const Factor> factors) {
    ThrowNoPossibleWorld(*views_, factors, &gates);
  };
  for (const VariableId variable : changed)
    std::ranges::copy(finder->CellsOf(work.after->variables()[variable].row),
                      std::inserter(change.records, change.records.end()));
  return change;
}

}  // namespace mvdb
