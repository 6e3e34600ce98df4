#pragma once

#include <cstdint>
#include <deque>
#include <functional>
#include <span>
#include <vector>

#include "index/circuit.h"
#include "index/index_reader.h"
#include "index/sampling/chain_set.h"

namespace mvdb {

/// One query's way into the partitions that were left to sampling. For one thread.
///
/// Evidence about such a partition becomes a hard factor of its chains, which then take in all
/// else that the evidence touches. The rest of an answer's lineage is still solved exactly, once
/// for each combination of its sampled variables that the chains visit.
class Sampler {
 public:
  Sampler(IndexReader& index, VariableSource& variables, Lineage& lineage, SamplingOptions options,
          Budget& budget)
      : index_(&index),
        variables_(&variables),
        lineage_(&lineage),
        options_(options),
        budget_(&budget) {}

  bool Covers(VariableId variable);

  /// Takes in one independent part of the evidence, over `variables`. False if it holds in no
  /// world.
  bool Assume(Formula evidence, std::span<const VariableId> variables);

  /// `exact` gives the probability of a formula over variables that this does not cover.
  Estimate Average(Formula formula, const std::function<double(Formula)>& exact);

  /// Every variable that this covers is in one of these.
  std::vector<ChainSet*> AllChains();

 private:
  ChainSet& ChainsOf(VariableId variable);
  ChainSet& ChainsOf(PartitionId partition);
  Formula Substituted(const Circuit& circuit,
                      std::span<const std::span<const std::uint64_t>> traces, std::size_t step);

  IndexReader* index_;
  VariableSource* variables_;
  Lineage* lineage_;
  SamplingOptions options_;
  Budget* budget_;
  std::deque<ChainSet> chains_;
  boost::unordered_flat_map<PartitionId, ChainSet*> by_partition_;
  /// For variables outside all partitions, which only evidence brings in.
  boost::unordered_flat_map<VariableId, ChainSet*> by_variable_;
  CircuitCutter cutter_;
};

}  // namespace mvdb
