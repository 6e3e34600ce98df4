#pragma once

#include "index/sampling/target.h"

namespace mvdb {

/// By variable, the heaviest world that simulated annealing finds from several starts, in about
/// `steps` over all of them.
std::vector<bool> Anneal(Target& target, std::uint64_t steps, Random& random, Budget& budget);

}  // namespace mvdb
