#pragma once

#include <span>

#include "index/estimate.h"

namespace mvdb {

/// Enough for a Student's t interval to be tight, and for a split between modes to show.
inline constexpr std::size_t kChains = 8;

/// Whether chains differ by more than their own spread explains: Gelman and Rubin's R-hat is above
/// 1.1. `values` has an equally long run for each chain.
bool ChainsDisagree(std::span<const double> values);

/// The mean of probabilities laid out likewise. Its interval is Wilson's, for as many independent
/// draws as would make the chains' means vary as they do; so it has a width even when every value
/// is the same. Chains that disagree, here or as `disagree` says, count as one draw each.
Estimate Summarise(std::span<const double> values, bool disagree);

}  // namespace mvdb
