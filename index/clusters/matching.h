#pragma once

#include <optional>
#include <span>
#include <vector>

#include "base/containers.h"
#include "index/circuits/factor.h"

namespace mvdb {

// In a *matching*, each variable is in one or two sets of which at most one holds. The sets are the
// records of a graph, and the variables its pairs.

/// Finds the large, wide matchings that hard factors over pairs of variables make, and replaces
/// those factors by one choice for each set. There may be a hundred times fewer of these.
void MergeMatchings(std::vector<Factor>& factors, Lineage& gates);

/// Whether the choices among the factors are a matching that no exact form could hold.
bool IsWideMatching(std::span<const Factor> factors, const GateSource& gates);

/// The heaviest world of a matching, by variable, given the log odds of each. An infinite one must
/// hold, or fail. `needs_one` is by set. Nothing if the sets are no matching. It has a world.
std::optional<std::vector<bool>> BestMatching(const Lists<std::uint32_t>& sets,
                                              const std::vector<bool>& needs_one,
                                              std::span<const double> log_odds);

}  // namespace mvdb
