#pragma once

#include "base/aggregates/aggregation.h"
#include "index/infer/sharing/evidence.h"

namespace mvdb {

/// The probability of each state of an aggregation given the evidence. Independent terms are
/// convolved. No tuple of theirs is sampled. Nothing if some that depend on each other are too
/// wide.
std::optional<Distribution> SolveAggregation(const Aggregation& aggregation, Evidence& evidence,
                                             const Effort& effort);

/// Is told what SolveAggregation would solve.
class AggregationSurvey {
 public:
  virtual ~AggregationSurvey() = default;
  virtual bool has_steps() const = 0;
  virtual void Add(Formula formula) = 0;
  /// Terms that are summed over one tree in so many steps, which are infinite if it is too wide.
  virtual void AddCorrelated(double steps) = 0;
  virtual void AddConvolution(double steps) = 0;
};

/// Takes the same decisions as SolveAggregation, but solves nothing.
void SurveyAggregation(const Aggregation& aggregation, Evidence& evidence,
                       AggregationSurvey& survey);

}  // namespace mvdb
