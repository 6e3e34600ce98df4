#pragma once

#include <boost/unordered/unordered_flat_set.hpp>

#include "base/aggregates/aggregation.h"
#include "index/circuits/estimate.h"
#include "index/infer/approximate/estimator.h"
#include "index/infer/cluster_links.h"
#include "index/infer/constraints.h"
#include "index/infer/sharing/shared_gates.h"
#include "index/infer/sharing/together.h"

namespace mvdb {

struct InferenceOptions {
  /// As the setting `lineage_method` has it.
  std::string_view method = "auto";
  SamplingOptions sampling;
  /// Whether what is too hard gets an interval, and not a refusal.
  bool approximate = false;
};

/// The probabilities of one query's answers, given its evidence. For one thread.
///
/// An answer stops at the first of these that gives it: exact inference at low effort; bounds;
/// exact inference at full effort; tighter bounds; and, only if asked, draws.
class Inference {
 public:
  Inference(const IndexDirectory& directory, Pager& pager, VariableSource& variables,
            Lineage& lineage, Budget& budget, InferenceOptions options = {});

  /// One for other evidence, which knows the variables that `base` has made so far. `base` must
  /// make no more while it lasts.
  Inference(Inference& base, InferenceOptions options);

  /// Sets the evidence, once and before any answer. After a clash, nothing more may be asked.
  std::optional<EvidenceClash> Assume(std::span<const Formula> givens);

  /// The first two stages. If they do not give the answer, the result is its bounds, and Finish
  /// goes on. Gates from `watermark` on may be truncated and reused after either call.
  Estimate Begin(Formula formula, std::uint32_t watermark = 0);
  static bool IsUnfinished(const Estimate& estimate) { return estimate.method == Method::kBounds; }
  /// It stops at bounds that lie below `floor`, and throws if the answer must be refused.
  Estimate Finish(Formula formula, Estimate begun, std::uint32_t watermark = 0, double floor = 0);

  Estimate Probability(Formula formula) {
    const Estimate begun = Begin(formula);
    return IsUnfinished(begun) ? Finish(formula, begun) : begun;
  }

  /// For answers that may share much of their lineage.
  Together InTurn(std::span<const Formula> formulas) {
    return {formulas, evidence_, [this](std::span<const Formula> some) {
              return !IsSampled(some) &&
                     std::ranges::none_of(some, [this](Formula own) { return IsEstimated(own); });
            }};
  }

  /// Nothing unless it can be found exactly.
  std::optional<Distribution> DistributionOf(const Aggregation& aggregation);

  /// Whether it has too many states to be solved, and may be estimated.
  bool MustDraw(const Aggregation& aggregation) const {
    return options_.approximate && aggregation.MostStates() > Distribution::kMostStates;
  }
  /// Nothing unless it reads sampled tuples, or must be drawn.
  std::optional<Estimator::Histogram> HistogramOf(const Aggregation& aggregation) {
    return IsSampled(aggregation.terms) || MustDraw(aggregation)
               ? estimator_->HistogramOf(aggregation)
               : std::nullopt;
  }
  /// A formula with this mass, which is independent of all else.
  Formula AuxiliaryVariable(Mass mass) { return variables_.Add(mass, {}); }
  /// A formula with this estimate, which may only be asked for alone.
  Formula EstimatedVariable(const Estimate& estimate);
  bool IsEstimated(Formula formula) const { return estimated_.contains(formula); }

  ClusterLinks& links() { return links_; }
  const ClusterLinks& links() const { return links_; }

  /// Whether neither a view nor the evidence ties the variable to another.
  bool IsIndependent(VariableId variable) {
    return !index_.PartitionOf(variable) && !given_.contains(variable);
  }
  /// Those that the evidence reads.
  const boost::unordered_flat_set<VariableId>& given_variables() const { return given_; }

  /// Whether the formulas read a variable that can only be estimated.
  bool IsSampled(std::span<const Formula> formulas);
  /// Whether a world would rest on chains.
  bool needs_chains() const { return !index_.directory().sampled.empty() || has_hard_evidence_; }

  IndexReader& index() { return index_; }
  Solver& solver() { return solver_; }
  Evidence& evidence() { return evidence_; }
  /// Null if nothing can come to be estimated.
  Estimator* estimator() { return estimator_.get(); }

 private:
  bool MayTryHard();
  Estimate Bound(Formula formula, bool is_thorough);
  Estimate Draw(Formula formula, std::uint32_t watermark, Estimate bounds);

  InferenceOptions options_;
  AuxiliaryVariables variables_;
  IndexReader index_;
  Lineage* lineage_;
  Solver solver_;
  Evidence evidence_;
  std::unique_ptr<Estimator> estimator_;
  ClusterLinks links_{index_, variables_, estimator_.get()};
  std::map<Formula, Estimate> estimated_;
  boost::unordered_flat_set<VariableId> given_;
  bool has_hard_evidence_ = false;
  SharedGates shared_gates_;
};

}  // namespace mvdb
