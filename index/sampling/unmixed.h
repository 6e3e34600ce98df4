#pragma once

#include "index/sampling/burn_in.h"

namespace mvdb {

/// By variable: whether the chains have failed to show that it mixed. The burden of proof is on
/// them. A variable counts as mixed only if no two chains have kept it apart, and if it has moved,
/// is proven fixed, or has `bounds` that leave no room for another value.
std::vector<bool> FindUnmixed(Target& target, const Chains& chains,
                              std::span<const Recorder> recorders,
                              std::span<const std::array<double, 2>> bounds, Random& random,
                              Budget& budget);

}  // namespace mvdb
