#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "base/aggregates/tally.h"
#include "index/infer/approximate/bounds.h"
#include "index/infer/approximate/estimator.h"
#include "index/circuits/estimate.h"
#include "index/infer/influence.h"
#include "index/infer/sharing/shared_gates.h"

namespace mvdb {

/// Givens that cannot hold together with some hard view tuples. None of either can be left out.
struct EvidenceClash {
  std::vector<std::uint32_t> givens;
  std::vector<Factor> factors;
};

struct InferenceOptions {
  LineageMethod method = LineageMethod::kCheaper;
  SamplingOptions sampling;
  /// Whether what is too hard gets an interval, and not a refusal.
  bool approximate = false;
};

/// The probabilities of one query's answers, given its evidence. For one thread.
///
/// An answer climbs a ladder: what is cheap to solve exactly; bounds; whatever the budget can solve
/// exactly; tighter bounds; and, only if asked, draws.
class Inference {
 public:
  Inference(const IndexDirectory& directory, Pager& pager, VariableSource& variables,
            Lineage& lineage, Budget& budget, InferenceOptions options = {});

  /// Sets the evidence, once and before any answer. After a clash, nothing more may be asked.
  std::optional<EvidenceClash> Assume(std::span<const Formula> givens);

  /// The first two rungs. If they do not settle the answer, the result is its bounds, and Finish
  /// goes on. Gates from `lasting_gates` on may be truncated and reused after either call.
  Estimate Begin(Formula formula, std::uint32_t lasting_gates = 0);
  static bool IsUnfinished(const Estimate& estimate) { return estimate.method == Method::kBounds; }
  /// It stops at bounds that lie below `floor`.
  Estimate Finish(Formula formula, Estimate begun, std::uint32_t lasting_gates = 0,
                  double floor = 0);
  Estimate Probability(Formula formula) {
    const Estimate begun = Begin(formula);
    return IsUnfinished(begun) ? Finish(formula, begun) : begun;
  }

  /// Fills in the masses of those formulas that one elimination can solve together within `steps`.
  void SolveTogether(std::span<const Formula> formulas, std::uint64_t steps,
                     std::span<std::optional<Mass>> masses);
  /// Nothing unless it can be found exactly.
  std::optional<Distribution> DistributionOf(const Tally& tally);
  /// A formula with this mass, which is independent of all else.
  Formula StandIn(Mass mass) { return variables_.Add(mass, {}); }

  /// What the choices that `formulas` touch ask for.
  std::vector<Formula> ChoicesOf(std::span<const Formula> formulas);

  /// The influence of each variable that is not independent of `formula` by structure: its own,
  /// those of the evidence about them, and all in their partitions. None of them may be sampled.
  std::vector<Influence> Influences(Formula formula);

  /// What a world takes from this query in place of the stored partitions and the priors: all that
  /// is sampled, and all that the evidence touches.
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
  /// Whether a world would rest on chains.
  bool needs_chains() const { return !index_.directory().sampled.empty() || has_hard_evidence_; }

  /// The nodes of the index that intersections have read.
  std::uint64_t nodes_visited() const { return solver_.nodes_visited(); }

 private:
  bool IsSampled(std::span<const VariableId> variables);
  std::vector<Factor> HardFactorsAbout(Formula formula);
  bool IsPossible(Formula formula);
  EvidenceClash FindClash(std::span<const Formula> givens);

  bool IsLate();
  template <typename Attempt>
  std::optional<Error> FailureOf(Attempt attempt);
  Estimate SolveExactly(const SharedGates::Reduced& answer);

  InferenceOptions options_;
  IndexReader index_;
  StandInVariables variables_;
  Lineage* lineage_;
  Solver solver_;
  Evidence evidence_;
  /// Null if nothing can come to be estimated.
  std::unique_ptr<Estimator> estimator_;
  bool has_hard_evidence_ = false;
  SharedGates shared_gates_;
  std::vector<std::unique_ptr<Partition>> conditioned_;
};

}  // namespace mvdb
