#pragma once

#include <functional>
#include <vector>

#include "engine/answering/aggregates/answer_aggregates.h"
#include "engine/answering/independent_tuples.h"

namespace mvdb {

/// The relations that a query defines on the way to its answer. Each is evaluated once, when it is
/// first required. For one thread.
class Helpers {
 public:
  /// Evaluates a measurement, or checks an assertion.
  struct Solvers {
    std::function<Relation(const DefinedRelation&)> measure;
    std::function<void(const DefinedRelation&, const Relation& result)> check;
  };
  struct Options {
    bool may_lift = false;
    bool may_draw = false;
  };

  /// It adds them to the catalog of `context`. All must outlive it.
  Helpers(const Snapshot& snapshot, EvalContext& context, Inference& inference, Solvers solvers);

  /// Evaluates those that the evidence needs.
  void EvaluateForEvidence() { EvaluateNeeded(false); }
  /// Evaluates the others, once the evidence is known. Those that a SafeUnion may make needless
  /// wait.
  void EvaluateForAnswer(Options options);

  void Require(std::uint32_t relation);
  void RequireInputs(const DefinedRelation& relation);
  bool LacksLineage(std::uint32_t relation) const {
    return relation >= program().first_relation &&
           lacks_lineage_[relation - program().first_relation];
  }
  /// Whether a relation, whose inputs have been required, reads a helper whose lineage was too
  /// large.
  bool MustDraw(const DefinedRelation& relation) const;
  /// The rows of such a relation, as DrawRows gives them.
  Rows Draw(const DefinedRelation& relation, Inference& inference, AnswerAggregates& aggregates);

  /// In place of EvaluateForAnswer, for a query that is run in single worlds. It evaluates those
  /// that are the same in all, and returns the strata of the others.
  std::vector<Stratum> EvaluateForAllWorlds();
  /// Evaluates strata without lineage, in the worlds of `context`.
  void EvaluateInWorlds(std::span<const Stratum> strata, const EvalContext& context);

  bool may_lift() const { return options_.may_lift; }
  const IndependentTuples& tuples() const { return tuples_; }
  EvalContext ContextFor(const Stratum& stratum);

 private:
  const Program& program() const { return *context_->program; }
  std::span<Relation> ResultsOf(const Stratum& stratum);
  void EvaluateNeeded(bool with_answer);
  void Evaluate(const Stratum& stratum);

  EvalContext* context_;
  Inference* inference_;
  Solvers solvers_;
  Options options_;
  bool has_aggregates_ = false;
  IndependentTuples tuples_;
  std::vector<Relation> results_;
  std::vector<const Relation*> catalog_;
  std::vector<bool> is_begun_;
  std::vector<bool> lacks_lineage_;
  std::size_t cells_ = 0;
  Reservation memory_;
};

}  // namespace mvdb
