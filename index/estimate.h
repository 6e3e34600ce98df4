#pragma once

#include <array>
#include <optional>
#include <vector>

namespace mvdb {

/// A probability. One that rests on sampling has a 95% interval.
struct Estimate {
  double probability = 0;
  std::optional<std::array<double, 2>> interval;
  /// Whether the chains behind it have not settled on one distribution.
  bool chains_disagree = false;
};

/// Whether each variable holds.
using World = std::vector<bool>;

}  // namespace mvdb
