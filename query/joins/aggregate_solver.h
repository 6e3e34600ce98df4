#pragma once

#include <optional>
#include <span>
#include <vector>

#include "base/aggregates/aggregation.h"
#include "base/containers.h"
#include "base/datum.h"

namespace mvdb {

/// A value that an aggregate takes in where `formula` holds.
struct AggregateTerm {
  Datum value = 0;
  Formula formula;
};

/// Gives the aggregates of a query's answer as numbers. A count of n tuples has n values, and gates
/// for each would cost far more than convolving them.
class AggregateSolver {
 public:
  virtual ~AggregateSolver() = default;

  /// The states that can occur; nothing if the rows need their lineage after all. With
  /// `lists_values`,
  /// each state is a row of its own, so those that no sampled world has may be left out.
  virtual std::optional<Distribution> DistributionOf(const Aggregation& aggregation,
                                                     bool lists_values) = 0;
  /// A formula that has the probability of some of those states, and means nothing else.
  virtual Formula AnyOf(const Distribution& states, std::span<const std::size_t> indexes) = 0;

  struct Means {
    /// One for each list of terms, and one for each row.
    std::vector<double> values;
    std::vector<Datum> tags;
  };
  /// The mean sum of each list of terms. A row has a list for each of `types`.
  virtual Means MeansOf(const Lists<AggregateTerm>& terms, std::span<const Type> types) = 0;
};

}  // namespace mvdb
