#pragma once

#include <optional>
#include <span>
#include <vector>

#include "base/aggregates/tally.h"
#include "index/infer/sharing/evidence.h"

namespace mvdb {

// What several formulas that share tuples need from one elimination. No tuple of theirs is sampled.

/// The mass of each formula given the evidence, where two passes over one tree give it for many
/// that depend on each other, as the rows of a recursion do. `masses` is filled in as that goes on.
void SolveTogether(std::span<const Formula> formulas, Evidence& evidence,
                   std::span<std::optional<Mass>> masses);

/// The probability of each state of a tally given the evidence. Independent terms are convolved.
/// Nothing if some that depend on each other are too wide for that.
std::optional<Distribution> SolveTally(const Tally& tally, Evidence& evidence);

}  // namespace mvdb
