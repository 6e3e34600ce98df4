#pragma once

#include <list>
#include <map>

#include "index/sampling/linked_worlds.h"
#include "index/sampling/stored_worlds.h"
#include "index/stored/index_reader.h"

namespace mvdb {

/// One query's way into the partitions that were left to sampling. For one thread.
///
/// It reads their stored worlds, or runs chains if there are none or the query asks for that.
/// Evidence may become a hard factor of chains, which then take in all else that it touches.
class Sampler {
 public:
  /// With 0 steps in `options`, it prefers stored worlds.
  Sampler(IndexReader& index, VariableSource& variables, Lineage& lineage, SamplingOptions options,
          Budget& budget);

  bool Covers(VariableId variable);
  bool reads_stored_worlds() const { return reads_stored_worlds_; }
  /// The variable is covered.
  LinkedWorlds& WorldsOf(VariableId variable);

  /// Takes in one independent part of the evidence, over `variables`. False if it holds in no
  /// world.
  bool Assume(std::span<const Formula> conjuncts, std::span<const VariableId> variables);

  /// Every variable that this covers is in one of these.
  std::vector<ChainSet*> AllChains();

 private:
  SamplingOptions NextOptions() const;
  ChainSet& ChainsOf(PartitionId partition);
  Worlds& PlainWorldsOf(VariableId variable);

  IndexReader* index_;
  VariableSource* variables_;
  Lineage* lineage_;
  SamplingOptions options_;
  bool reads_stored_worlds_;
  Budget* budget_;
  std::list<ChainSet> chains_;
  std::map<PartitionId, StoredWorlds> stored_;
  std::map<const Worlds*, LinkedWorlds> linked_;
  boost::unordered_flat_map<PartitionId, ChainSet*> by_partition_;
  /// For variables outside all partitions, which only evidence brings in.
  boost::unordered_flat_map<VariableId, ChainSet*> by_variable_;
};

}  // namespace mvdb
