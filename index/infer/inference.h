#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "index/estimate.h"
#include "index/infer/influence.h"
#include "index/infer/shared_gates.h"
#include "index/sampling/sampler.h"

namespace mvdb {

/// Givens that cannot hold together with some hard view tuples. None of either can be left out.
struct EvidenceClash {
  std::vector<std::uint32_t> givens;
  std::vector<Factor> factors;
};

struct InferenceOptions {
  LineageMethod method = LineageMethod::kCheaper;
  SamplingOptions sampling;
};

/// The probabilities of one query's answers, given its evidence. For one thread.
class Inference {
 public:
  Inference(const IndexDirectory& directory, Pager& pager, VariableSource& variables,
            Lineage& lineage, Budget& budget, InferenceOptions options = {});

  /// Sets the evidence, once and before any answer. After a clash, nothing more may be asked.
  std::optional<EvidenceClash> Assume(std::span<const Formula> givens);

  /// Gates from `lasting_gates` on may be truncated and reused after this call.
  Estimate Probability(Formula formula, std::uint32_t lasting_gates = 0);

  /// The influence of each variable that is not independent of `formula` by structure: its own,
  /// those of the evidence about them, and all in their partitions. None of them may be sampled.
  std::vector<Influence> Influences(Formula formula);

  /// What a world takes from this query in place of the stored partitions and the priors: all that
  /// is
  /// sampled, and all that the evidence touches.
  struct StandIns {
    /// They last as long as the Inference.
    std::vector<Partition*> partitions;
    std::vector<bool> replaces_partition;
    std::vector<bool> replaces_variable;
  };
  StandIns MakeStandIns(std::span<const Formula> givens);

  /// A partition's diagram, if it has one of at most `nodes`.
  std::optional<Diagram> SmallDiagram(PartitionId partition, std::uint64_t nodes);

  IndexReader& index() { return index_; }
  bool has_sampled_partitions() const { return sampler_ != nullptr; }
  /// The nodes of the index that intersections have read.
  std::uint64_t nodes_visited() const { return solver_.nodes_visited(); }

 private:
  bool IsSampled(std::span<const VariableId> variables);
  std::vector<Factor> HardFactorsAbout(Formula formula);
  bool IsPossible(Formula formula);
  EvidenceClash FindClash(std::span<const Formula> givens);

  IndexReader index_;
  StandInVariables variables_;
  Lineage* lineage_;
  Solver solver_;
  std::unique_ptr<Sampler> sampler_;
  Evidence evidence_;
  SharedGates shared_gates_;
  std::vector<std::unique_ptr<Partition>> conditioned_;
};

}  // namespace mvdb
