#pragma once

#include "index/sampling/chain.h"
#include "index/sampling/statistics/recorder.h"

namespace mvdb {

/// Takes chains out of modes that have next to no weight, in which a start far from the truth may
/// leave them. False if none was in one. It is no move of a Markov chain, and so belongs in the
/// burn-in.
///
/// Where two chains differ falls into regions that share no gate. One chain takes a region from
/// another if that world outweighs its own by more than the number of worlds that the region has.
/// `trials` say which variables each chain has been moving, since those belong to its region too.
bool RescueChains(const Target& target, std::span<const std::unique_ptr<Chain>> chains,
                  std::span<const Recorder> trials);

}  // namespace mvdb
