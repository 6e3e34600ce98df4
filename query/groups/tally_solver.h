#pragma once

#include <optional>
#include <span>
#include "base/datum.h"
#include "base/tally.h"

namespace mvdb {

/// A value that an aggregate takes in where `formula` holds.
struct AggregateTerm {
  Datum value = 0;
  Formula formula;
};

/// Gives the aggregates of a query's answer as numbers. A count of n tuples has n values, and gates
/// for each would cost far more than convolving them.
class TallySolver {
 public:
  virtual ~TallySolver() = default;

  /// The probability of each state; nothing if the rows need their lineage after all.
  virtual std::optional<Distribution> DistributionOf(const Tally& tally) = 0;
  /// A formula that has this probability, and means nothing else.
  virtual Formula StandIn(Mass mass) = 0;

  /// The mean sum of the terms, whose values are floats.
  virtual double MeanOf(std::span<const AggregateTerm> terms) = 0;
  /// The tag for the row of the means since the last call.
  virtual Datum TakeTag() = 0;
};

}  // namespace mvdb
