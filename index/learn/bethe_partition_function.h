#pragma once

#include "index/learn/shifted_weights.h"

namespace mvdb {

/// Stands for a matching by the Bethe approximation, which belief propagation finds. On a matching
/// it has one fixed point (Vontobel, 2013), so unlike draws it is a smooth function of the weights.
/// Null unless each factor is an "at most one" or a hard literal, and these have a world.
std::unique_ptr<PartitionFunction> MakeBethePartitionFunction(
    std::span<const Factor> factors, std::span<const WeightParameter> parameters,
    GroundModel& model);

}  // namespace mvdb
