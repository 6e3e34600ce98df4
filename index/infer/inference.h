#pragma once

#include <boost/unordered/unordered_flat_map.hpp>
#include <vector>

#include "index/infer/solver.h"

namespace mvdb {

/// The probabilities of one query's answers, given its evidence. For one thread.
///
/// Evidence falls into independent parts, and an answer depends only on those that share a unit
/// with it. At first each answer is solved together with its parts, over their joint span. Once
/// that has cost as much as a pass over a part's partitions, they are conditioned on it once, and
/// later answers are lookups. So one answer costs its span, and all marginals cost one pass.
class Inference {
 public:
  Inference(const IndexDirectory& directory, Pager& pager, VariableSource& variables,
            Lineage& lineage, Budget& budget)
      : index_(directory, pager),
        variables_(&variables),
        lineage_(&lineage),
        budget_(&budget),
        solver_(index_, variables, lineage, budget),
        overlay_memory_(budget) {}

  /// Sets the evidence, once and before any answer. Throws if it holds in no world.
  void Assume(Formula evidence);

  /// Gates from `lasting_gates` on may be truncated and reused after this call.
  double Probability(Formula formula, std::uint32_t lasting_gates = 0);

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

  Mass SolveGivenEvidence(Formula formula);
  bool EnsureOverlay(EvidencePart& part);

  IndexReader index_;
  VariableSource* variables_;
  Lineage* lineage_;
  Budget* budget_;
  Solver solver_;
  std::vector<EvidencePart> parts_;
  boost::unordered_flat_map<Unit, std::uint32_t> part_of_;
  std::size_t overlay_nodes_ = 0;
  Reservation overlay_memory_;
};

}  // namespace mvdb
