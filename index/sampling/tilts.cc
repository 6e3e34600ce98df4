#include "index/sampling/tilts.h"

#include <algorithm>

#include "base/running/work.h"

namespace mvdb {
namespace {

/// Gives the heaviest gates what they want, in case that is a mode which no walk finds.
void FavourGates(const Network& network, Random& random, Tilt& tilt) {
  std::vector<std::pair<double, std::uint32_t>> gates;
  for (auto node = static_cast<std::uint32_t>(tilt.size()); node < network.node_count(); ++node) {
    if (network.energies[node] > 0)
      gates.emplace_back(network.energies[node] * (1 + random.Uniform()), node);
  }
  Tick(16 * gates.size());
  std::ranges::sort(gates);
  const double full = FullTilt(network);
  for (const auto& [energy, gate] : gates) {
    for (const Network::Literal input : network.inputs[gate]) {
      if (input / 2 < tilt.size()) tilt[input / 2] = input % 2 == 0 ? full : -full;
    }
  }
}

}  // namespace

double FullTilt(const Network& network) {
  return 3 + std::log(static_cast<double>(network.variables.size()));
}

Tilt BlindTilt(const Network& network, std::size_t chain, Random& random) {
  const double full = FullTilt(network);
  Tilt tilt(network.variables.size(), chain == 0 ? -full : (chain == 1 ? full : 0));
  if (chain == 2 || chain == 3) {
    for (double& own : tilt) own = random.Below(2) == 0 ? full : -full;
  }
  if (chain == 2) FavourGates(network, random, tilt);
  return tilt;
}

Tilt ContraryTilt(const Network& network, std::span<const Recorder> blind, double share,
                  Random& random) {
  const double full = FullTilt(network);
  Tilt tilt(network.variables.size());
  for (std::size_t variable = 0; variable < tilt.size(); ++variable) {
    double mean = 0;
    for (const Recorder& recorder : blind)
      mean += recorder.CountOf(variable) / recorder.steps() / static_cast<double>(blind.size());
    if (random.Uniform() < share) tilt[variable] = full * (1 - (2 * mean));
  }
  return tilt;
}

Tilt KeptNearOdds(const Network& network, Tilt tilt) {
  constexpr double kLargestShift = 4;
  for (std::size_t i = 0; HasManyBound(network) && i < tilt.size(); ++i) {
    if (network.is_bound[i])
      tilt[i] = network.energies[i] + std::clamp(tilt[i], -kLargestShift, kLargestShift);
  }
  return tilt;
}

}  // namespace mvdb
