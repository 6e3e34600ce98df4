#pragma once

#include "engine/answering/aggregates/answer_aggregates.h"
#include "engine/answering/union_method.h"
#include "query/expressions/context.h"

namespace mvdb {

/// Evaluates the helpers of a query that need probabilities: measurements and assertions. For one
/// thread.
class Measurer {
 public:
  /// `inference` has no evidence. All must outlive it.
  Measurer(const EvalContext& context, Inference& inference, const InferenceOptions& options,
           Helpers& helpers)
      : context_(&context), inference_(&inference), options_(&options), helpers_(&helpers) {}

  Relation Measure(const DefinedRelation& relation);
  /// Throws if the one row of an assertion is possible.
  void Check(const DefinedRelation& relation, const Relation& result);

  /// In what way the measurements so far are not exact.
  const AnswerAggregates::Doubt& doubt() const { return doubt_; }

  /// The largest half-width of a mean so far.
  double widest_mean() const { return widest_mean_; }

 private:
  Relation MeasureBy(Inference& inference, const DefinedRelation& relation);
  Rows WithProbabilities(const Rows& rows, const DefinedRelation& relation, Inference& inference,
                         UnionMethod* safe_union);
  Estimate Finish(Formula formula, Estimate begun, std::uint32_t watermark, const Rule& rule,
                  Inference& inference) const;

  const EvalContext* context_;
  Inference* inference_;
  const InferenceOptions* options_;
  Helpers* helpers_;
  AnswerAggregates::Doubt doubt_;
  double widest_mean_ = 0;
};

}  // namespace mvdb
