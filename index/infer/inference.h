#pragma once

#include <algorithm>
#include <boost/unordered/unordered_flat_map.hpp>
#include <cstdint>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include "index/infer/influence.h"
#include "index/infer/solver.h"
#include "index/sampling/sampler.h"

namespace mvdb {

/// The probabilities of one query's answers, given its evidence. For one thread.
///
/// Evidence falls into independent parts, and an answer depends only on those that share a
/// component with it. At first each answer is solved together with its parts, over their joint
/// span. Once that has cost as much as a pass over a part's partitions, they are conditioned on it
/// once, and later answers are lookups. So one answer costs its span, and all marginals cost one
/// pass.
class Inference {
 public:
  Inference(const IndexDirectory& directory, Pager& pager, VariableSource& variables,
            Lineage& lineage, Budget& budget, SamplingOptions sampling = {});

  /// Sets the evidence, once and before any answer. Throws if it holds in no world.
  void Assume(Formula evidence);

  /// Gates from `lasting_gates` on may be truncated and reused after this call.
  Estimate Probability(Formula formula, std::uint32_t lasting_gates = 0);

  /// The influence of each variable that is not independent of `formula` by structure: its own,
  /// those of the evidence about them, and all in their partitions. None of them may be sampled.
  std::vector<Influence> Influences(Formula formula);

  /// The partitions that stand in for the sampled ones and for all that the evidence touches. They
  /// last as long as this object. Call it once.
  std::vector<Partition*> StandIns();

  IndexReader& index() { return index_; }
  bool has_sampled_partitions() const { return sampler_ != nullptr; }
  /// The nodes of the index that intersections have read.
  std::uint64_t nodes_visited() const { return solver_.nodes_visited(); }

 private:
  struct EvidencePart {
    enum class Overlay : std::uint8_t { kNone, kBuilt, kTooLarge };

    Formula formula;
    /// In nodes: what conditioning would cost, and what answers have spent without it.
    std::uint64_t pass_cost = 0;
    std::uint64_t spent = 0;
    Overlay overlay = Overlay::kNone;
  };

  bool IsSampled(std::span<const VariableId> variables);
  double SolveExactly(Formula formula, std::uint32_t lasting_gates);
  std::vector<std::uint32_t> PartsTouching(std::span<const VariableId> variables);
  Formula EvidenceOf(std::span<const std::uint32_t> parts);
  Diagram WorldsWhere(Formula formula);
  LevelAddress AddOverlay(const Diagram& diagram);
  Mass SolveGivenEvidence(Formula formula);
  bool EnsureOverlay(EvidencePart& part);

  IndexReader index_;
  VariableSource* variables_;
  Lineage* lineage_;
  Budget* budget_;
  Solver solver_;
  std::unique_ptr<Sampler> sampler_;
  std::vector<EvidencePart> parts_;
  boost::unordered_flat_map<ComponentId, std::uint32_t> part_of_;
  std::vector<std::unique_ptr<Partition>> conditioned_;
  std::size_t overlay_nodes_ = 0;
  Reservation overlay_memory_;
};

}  // namespace mvdb
