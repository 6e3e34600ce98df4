#include "index/sampling/annealing.h"

#include <cmath>

#include "index/sampling/chain.h"
#include "index/sampling/statistics/chain_statistics.h"
#include "index/sampling/tilts.h"

namespace mvdb {

std::vector<bool> Anneal(Target& target, std::uint64_t steps, Random& random, Budget& budget) {
  constexpr double kColdest = 50;
  const std::size_t length = std::max<std::size_t>(1, steps / kChains);
  double most = -kInfinity;
  std::vector<bool> best;
  for (std::size_t number = 0; number < kChains; ++number) {
    const Tilt tilt = BlindTilt(target.network, number, random);
    Chain chain(target, tilt, random.Bits(), budget);
    chain.FadeIn(tilt, length / 2);
    for (std::size_t step = 0; step <= length / 2; ++step) {
      chain.Step(std::pow(kColdest, 2 * static_cast<double>(step) / static_cast<double>(length)));
      if (chain.state().energy <= most) continue;
      most = chain.state().energy;
      best = chain.state().world();
    }
  }
  return best;
}

}  // namespace mvdb
