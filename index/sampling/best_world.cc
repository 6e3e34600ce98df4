#include "index/sampling/best_world.h"

#include <cmath>

#include "index/clusters/matching.h"
#include "index/sampling/chain.h"
#include "index/sampling/statistics/chain_statistics.h"
#include "index/sampling/tilts.h"

namespace mvdb {
namespace {

constexpr double kColdest = 50;

std::vector<bool> Anneal(Target& target, std::uint64_t steps, Random& random, Budget& budget) {
  const std::size_t length = std::max<std::size_t>(1, steps / kChains);
  double most = -kInfinity;
  std::vector<bool> best;
  for (std::size_t number = 0; number < kChains; ++number) {
    const Tilt tilt = KeptNearOdds(target.network, BlindTilt(target.network, number, random));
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

/// Takes from `other` each region in which it is heavier. There are no gates.
void TakeHeavierRegions(const Network& network, const std::vector<bool>& other,
                        std::vector<bool>& best) {
  DisjointSets regions(best.size());
  UniteBound(network, regions,
             [&](std::uint32_t variable) { return best[variable] || other[variable]; });
  std::vector<double> gains(best.size());
  for (std::uint32_t i = 0; i < best.size(); ++i) {
    if (best[i] != other[i])
      gains[regions.Find(i)] += other[i] ? network.energies[i] : -network.energies[i];
  }
  for (std::uint32_t i = 0; i < best.size(); ++i) {
    if (gains[regions.Find(i)] > 0) best[i] = other[i];
  }
}

/// For a clustering without gates. Each region keeps the best that any short run has found for it.
std::vector<bool> AnnealClustering(const Target& target, Random& random, Budget& budget) {
  constexpr int kStepsOfRun = 20;
  std::vector<bool> best = target.structure.least_world;
  for (const Dendrogram& dendrogram : target.structure.dendrograms) {
    const std::vector<bool> start = target.structure.WorldOf(target.network, dendrogram);
    TakeHeavierRegions(target.network, start, best);
    Chain chain(target, start, random.Bits(), budget);
    for (int step = 0; step < kStepsOfRun; ++step)
      chain.Step(step < kStepsOfRun / 2 ? 1 : (step < kStepsOfRun - 5 ? 4 : kColdest));
    TakeHeavierRegions(target.network, chain.state().world(), best);
  }
  return best;
}

/// Nothing unless all the factors say just that the variables are a matching.
std::optional<std::vector<bool>> SolveMatching(const Network& network, Budget& budget) {
  const auto gate_energies = std::span(network.energies).subspan(network.variables.size());
  if (network.clustering.size() > 0 ||
      std::ranges::any_of(gate_energies, [](double own) { return own != 0; }))
    return std::nullopt;
  const Structure structure(network, SolvedGroups(network, budget));
  if (!structure.explains_hard_gates || structure.records.size() > 0) return std::nullopt;
  std::vector<double> log_odds = network.energies;
  log_odds.resize(network.variables.size());
  for (std::size_t i = 0; i < log_odds.size(); ++i) {
    if (network.bans[i] != 0)
      log_odds[i] = network.bans[i] == 1U << NetworkState::kFalse ? kInfinity : -kInfinity;
  }
  return BestMatching(structure.sets, structure.needs_one, log_odds);
}

}  // namespace

BestWorld FindBestWorld(Target& target, std::uint64_t steps, Random& random, Budget& budget) {
  const Network& network = target.network;
  if (std::optional<std::vector<bool>> values = SolveMatching(network, budget))
    return {std::move(*values), true};
  if (network.clustering.size() > 0 && network.node_count() == network.variables.size())
    return {AnnealClustering(target, random, budget)};
  return {Anneal(target, HasManyBound(network) ? std::min<std::uint64_t>(steps, 512) : steps,
                 random, budget)};
}

}  // namespace mvdb
