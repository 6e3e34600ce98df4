#include "index/sampling/sampler.h"

#include <algorithm>
#include <optional>
#include <set>
#include <utility>

namespace mvdb {
Sampler::Sampler(IndexReader& index, VariableSource& variables, Lineage& lineage,
                 SamplingOptions options, Budget& budget)
    : index_(&index),
      variables_(&variables),
      lineage_(&lineage),
      options_(options),
      reads_stored_worlds_(options.steps == 0 &&
                           index.directory().sampling.size() == index.directory().sampled.size()),
      budget_(&budget) {
  if (options_.steps == 0) options_.steps = tuning.query_chain_steps;
}

/// At first a third of the time limit's steps, so that other partitions and the answers have some
/// too.
SamplingOptions Sampler::NextOptions() const {
  SamplingOptions options = options_;
  double left = 2 * budget_->steps() / 3;
  for (const ChainSet& chains : chains_) left -= chains.work();
  options.work = std::max(0.0, left / 2);
  return options;
}

bool Sampler::Covers(VariableId variable) {
  const std::optional<PartitionId> partition = index_->PartitionOf(variable);
  return partition ? !index_->IsExact(*partition) || by_partition_.contains(*partition)
                   : by_variable_.contains(variable);
}

bool Sampler::Assume(std::span<const Formula> conjuncts, std::span<const VariableId> variables) {
  std::set<PartitionId> partitions;
  std::vector<VariableId> free;
  for (const VariableId variable : variables) {
    const std::optional<PartitionId> partition = index_->PartitionOf(variable);
    partition ? void(partitions.insert(*partition)) : free.push_back(variable);
  }
  std::vector<Factor> factors;
  for (const Formula conjunct : conjuncts)
    factors.push_back({.formula = SpellOutLinks(conjunct, index_->links(), *lineage_)});
  for (const PartitionId partition : partitions)
    std::ranges::copy(index_->FactorsOf(partition), std::back_inserter(factors));
  ChainSet& chains = chains_.emplace_back(*lineage_, factors, *variables_, NextOptions(), *budget_);
  for (const PartitionId partition : partitions) by_partition_[partition] = &chains;
  for (const VariableId variable : free) by_variable_[variable] = &chains;
  return chains.HasWorld();
}

ChainSet& Sampler::ChainsOf(PartitionId partition) {
  ChainSet*& chains = by_partition_[partition];
  if (chains == nullptr)
    chains = &chains_.emplace_back(*lineage_, index_->FactorsOf(partition), *variables_,
                                   NextOptions(), *budget_);
  return *chains;
}

LinkedWorlds& Sampler::WorldsOf(VariableId variable) {
  Worlds& plain = PlainWorldsOf(variable);
  return linked_.try_emplace(&plain, plain, *index_).first->second;
}

Worlds& Sampler::PlainWorldsOf(VariableId variable) {
  const std::optional<PartitionId> partition = index_->PartitionOf(variable);
  if (!partition) return *by_variable_.at(variable);
  if (!reads_stored_worlds_ || by_partition_.contains(*partition)) return ChainsOf(*partition);
  const IndexDirectory& directory = index_->directory();
  const auto offset =
      std::ranges::lower_bound(directory.sampled, Index(*partition)) - directory.sampled.begin();
  return stored_
      .try_emplace(*partition, directory, directory.sampling.at(static_cast<std::size_t>(offset)),
                   index_->pager())
      .first->second;
}

std::vector<ChainSet*> Sampler::AllChains() {
  for (const std::uint32_t partition : index_->directory().sampled)
    ChainsOf(PartitionId{partition});
  std::vector<ChainSet*> all;
  for (ChainSet& chains : chains_) all.push_back(&chains);
  return all;
}

}  // namespace mvdb
