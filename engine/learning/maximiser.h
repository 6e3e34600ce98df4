#pragma once

#include <vector>

#include "engine/learning/objective.h"

namespace mvdb {

struct Maximum {
  std::vector<double> values;
  std::uint64_t iterations = 0;
  bool converged = false;
};

/// Maximises the objective less `l2 / 2` times the squared distance from the start, by L-BFGS. An
/// inexact one is drawn anew after each bounded step, for `seconds_per_draw`. One by marginals
/// is searched without derivatives.
Maximum Maximise(Objective& objective, double l2, double seconds_per_draw);

}  // namespace mvdb
