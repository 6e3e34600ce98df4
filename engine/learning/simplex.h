#pragma once

#include <functional>
#include <span>
#include <vector>

namespace mvdb {

struct SimplexLimits {
  /// How far the first points lie from the start, and how near the last must lie to the best.
  double first_step = 1;
  double last_step = 0;
  std::size_t evaluations = 0;
};

/// Moves `point` to the least loss that Nelder and Mead's method finds, which needs no derivative
/// and bears a rough loss. False if it ran out of evaluations first.
bool MinimiseBySimplex(const std::function<double(std::span<const double>)>& loss,
                       std::vector<double>& point, SimplexLimits limits);

}  // namespace mvdb
