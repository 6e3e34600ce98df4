#include "index/stored/diagram.h"

#include "base/running/work.h"

namespace mvdb {

Scaled Diagram::Annotate() {
  // Upwards, `reachability` holds each node's probUnder, until the pass downwards replaces it.
  std::vector<Fork>& forks = levels.items;
  std::vector<Scaled>& under = reachability;
  under.assign(forks.size() + 1, Scaled::One());
  for (std::size_t level = levels.size(); level-- > 0;) {
    const std::uint32_t next = levels.ends[level];
    Tick(levels[level].size());
    const auto through = [&](Scaled weight, std::uint32_t place) {
      return place == Branches::kFalse ? Scaled() : weight * under[next + place];
    };
    for (std::uint32_t node = levels.BeginOf(level); node < next; ++node) {
      Fork& fork = forks[node];
      const Scaled low = through(fork.low, fork.branches.low);
      const Scaled high = through(fork.high, fork.branches.high);
      under[node] = low + high;
      fork.low = low.is_zero() ? low : low / under[node];
      fork.high = high.is_zero() ? high : high / under[node];
    }
  }

  const Scaled total = under[0];
  reachability.assign(forks.size() + 1, Scaled());
  reachability[0] = Scaled::One();
  for (std::size_t level = 0; level < levels.size(); ++level) {
    const std::uint32_t next = levels.ends[level];
    Tick(levels[level].size());
    for (std::uint32_t node = levels.BeginOf(level); node < next; ++node) {
      const Fork& fork = forks[node];
      if (!fork.low.is_zero())
        reachability[next + fork.branches.low] += reachability[node] * fork.low;
      if (!fork.high.is_zero())
        reachability[next + fork.branches.high] += reachability[node] * fork.high;
    }
  }
  reachability.pop_back();
  return total;
}

}  // namespace mvdb
