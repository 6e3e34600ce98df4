#pragma once

#include "base/numbers/random.h"
#include "index/circuits/estimate.h"
#include "index/infer/sharing/evidence.h"

namespace mvdb {

/// Estimates an unlikely formula over exact partitions, given `evidence`, to a relative error, by
/// Karp and Luby's method.
///
/// It covers the formula with events that are cheap to solve, draws one of them by its probability
/// and then worlds in which it holds, and counts each world that meets the formula as one over the
/// number of events that it meets. Nothing if no such cover is unlikely too.
std::optional<Estimate> EstimateRare(Formula formula, Evidence& evidence, double tolerance,
                                     StepBudget steps, Random& random);

}  // namespace mvdb
