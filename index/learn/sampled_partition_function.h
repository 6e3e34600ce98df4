#pragma once

#include "index/learn/shifted_weights.h"

namespace mvdb {

/// Stands for a partition by worlds that chains have drawn from it. Its log weight is expanded to
/// second order in the shifts (Hummel, Hunter and Handcock, 2012): reweighting the worlds
/// themselves would leave one of them with all the weight after the smallest step.
std::unique_ptr<PartitionFunction> MakeSampledPartitionFunction(ShiftedWeights weights,
                                                                GroundModel& model,
                                                                const Settings& settings,
                                                                Budget& budget);

}  // namespace mvdb
