#pragma once

#include <boost/container/static_vector.hpp>

#include "index/infer/exact/method.h"
// The planner chooses among methods from their estimates alone. Estimating an elimination can take
// longer than most problems do, so there are two rounds, and the second is planned only if the
// first has given no answer.

namespace mvdb {

/// One run of a method.
struct Attempt {
  ExactMethod* method = nullptr;
  /// The estimate if the method is sure to take about so long, and otherwise its budget.
  double steps = 0;
  bool is_sure = false;

  bool operator==(const Attempt&) const = default;
};

/// To be run in turn, until one succeeds.
using Attempts = boost::container::static_vector<Attempt, 8>;

/// Among the methods that are quick to estimate: short trials, up to the first that is linear in
/// `size`, which is that of the circuit.
Attempts PlanFirstRound(std::span<ExactMethod* const> methods, double size, const Effort& effort);

/// The methods that the effort affords, the cheapest first, and then those that only might fit. If
/// it is empty, the problem is refused without running anything.
Attempts PlanSecondRound(std::span<ExactMethod* const> methods, double size, const Effort& effort);

}  // namespace mvdb
