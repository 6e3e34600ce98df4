#pragma once

#include "base/aggregates/aggregation.h"
#include "index/infer/sharing/evidence.h"

namespace mvdb {

/// The probability of each state of an aggregation given the evidence. Independent terms are
/// convolved. No tuple of theirs is sampled. Nothing if some that depend on each other are too
/// wide.
std::optional<Distribution> SolveAggregation(const Aggregation& aggregation, Evidence& evidence,
                                             const Effort& effort);

}  // namespace mvdb
