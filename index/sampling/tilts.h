#pragma once

#include "base/numbers/random.h"
#include "index/sampling/network/network.h"
#include "index/sampling/statistics/recorder.h"

// Chains that start together and never move agree perfectly. So each chain starts under a *tilt* of
// its own: log odds for each variable, which take the place of the true weights and then fade out.

namespace mvdb {

using Tilt = std::vector<double>;

/// The chains that start without a look at the others.
inline constexpr std::size_t kBlindChains = 6;

/// Log odds that leave hardly a variable of the network the other way.
double FullTilt(const Network& network);

/// For one of the blind chains: towards the empty world, the full one, the one that the heaviest
/// gates want, or a random one. The rest have none, and so cool from a flat distribution.
Tilt BlindTilt(const Network& network, std::size_t chain, Random& random);

/// Against what the blind chains have found, on a random `share` of the variables. A tuple that
/// they never moved is so driven to its other value, and the chain shows whether it comes back.
Tilt ContraryTilt(const Network& network, std::span<const Recorder> blind, double share,
                  Random& random);

/// Where there are many bound variables, a tilt only shifts their own log odds by a few units. That
/// is enough to merge or split all the clusters that are in doubt.
Tilt KeptNearOdds(const Network& network, Tilt tilt);

}  // namespace mvdb
