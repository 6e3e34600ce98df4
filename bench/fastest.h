#pragma once

#include <algorithm>

#include "base/log.h"

namespace mvdb {

/// The least time of `work` in ms, over up to seven runs or one second.
template <typename Work>
double FastestMs(Work work) {
  double least = 1e300;
  const Stopwatch total;
  for (int run = 0; run < 7 && total.Seconds() < 1; ++run) {
    const Stopwatch watch;
    work();
    least = std::min(least, watch.Seconds() * 1000);
  }
  return least;
}

}  // namespace mvdb
