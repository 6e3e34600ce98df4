#pragma once

#include <algorithm>
#include <array>
#include <optional>
#include <vector>

#include "mvdb/request.h"

namespace mvdb {

/// A probability, with an interval unless it is exact.
struct Estimate {
  double probability = 0;
  std::optional<std::array<double, 2>> interval;
  Method method = Method::kExact;
  /// Whether the chains behind it have not settled on one distribution.
  bool chains_disagree = false;

  double half_width() const { return interval ? ((*interval)[1] - (*interval)[0]) / 2 : 0; }

  /// That of `offset + slope * p`.
  Estimate Mapped(double offset, double slope) const {
    const auto map = [&](double p) { return std::clamp(offset + (slope * p), 0.0, 1.0); };
    Estimate mapped = *this;
    mapped.probability = map(probability);
    if (interval)
      mapped.interval = {map((*interval)[slope < 0 ? 1 : 0]), map((*interval)[slope < 0 ? 0 : 1])};
    return mapped;
  }
};

/// Whether each variable holds.
using World = std::vector<bool>;

}  // namespace mvdb
