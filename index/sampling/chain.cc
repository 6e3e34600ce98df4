#include "index/sampling/chain.h"

#include <algorithm>
#include <cmath>

#include "base/running/work.h"

namespace mvdb {

Chain::Chain(const Target& target, std::uint64_t seed, Budget& budget)
    : structure_(&target.structure),
      budget_(&budget),
      random_(seed),
      sets_(target.network, target.structure, random_),
      clusters_(target.structure.records, random_),
      clustering_(target.network.clustering, target.structure.dendrograms, random_),
      groups_(target.solved, random_),
      blocks_(target.network, target.solved, random_) {}

Chain::Chain(const Target& target, const std::vector<bool>& world, std::uint64_t seed,
             Budget& budget)
    : Chain(target, seed, budget) {
  rungs_.push_back({std::make_unique<NetworkState>(target.network, world, budget)});
  Adapt();
}

Chain::Chain(Target& target, std::span<const double> tilt, std::uint64_t seed, Budget& budget,
             bool is_greedy)
    : Chain(target, seed, budget) {
  std::vector<bool> world;
  for (const double own : tilt) world.push_back(own == 0 ? random_.Below(2) == 0 : own > 0);
  world = target.WorldNear(std::move(world), random_, is_greedy);
  groups_.Start(tilt, world);
  rungs_.push_back({std::make_unique<NetworkState>(target.network, world, budget)});
}

void Chain::Sweep(NetworkState& state, Heat heat, bool has_other_moves) {
  for (const std::uint32_t variable : structure_->unbound) {
    if (has_other_moves && (groups_.covers()[variable] ||
                            (structure_->has_moves[variable] && !structure_->needs_blocks)))
      continue;
    Tick(4 + (state.network->readers[variable].size() / 4));
    if (random_.Uniform() * (1 + std::exp(-state.GainOfFlip(variable, heat))) < 1)
      state.Flip(variable);
  }
}

void Chain::Step(double beta) {
  const std::uint64_t start = WorkDone();
  NetworkState& state = *rungs_.back().state;
  Sweep(state, {beta}, true);
  groups_.Step(state, beta);
  sets_.Step(state, beta);
  clusters_.Step(state, beta);
  clustering_.Step(state, beta);
  if (structure_->needs_blocks) blocks_.Step(state, beta);
  if (rungs_.size() > 1) Trade();
  work_ += WorkDone() - start;
}

void Chain::StepTilted(std::span<const double> tilt, double share) {
  const double beta = std::max(share, 1e-6);
  NetworkState& state = *rungs_.back().state;
  state.Tilt(tilt, (1 - beta) / beta);
  Step(beta);
  state.Tilt(tilt, 0);
}

/// The first quarter of the steps follow the tilt alone.
void Chain::FadeIn(std::span<const double> tilt, std::size_t steps) {
  for (std::size_t step = 1; step <= steps; ++step) {
    const double done = static_cast<double>(step) / static_cast<double>(steps);
    StepTilted(tilt, std::pow(std::max(0.0, (done - 0.25) / 0.75), 2));
  }
  Adapt();
}

void Chain::Trade() {
  for (Rung& rung : std::span(rungs_).first(rungs_.size() - 1))
    Sweep(*rung.state, rung.heat, false);
  rungs_[0].is_from_hottest = true;
  ++ladder_steps_;
  const auto chance_at = [&](std::size_t index) {
    const Rung& hot = rungs_[index];
    const Rung& cold = rungs_[index + 1];
    return std::exp(std::min(0.0, hot.state->LogWeight(cold.heat) - hot.state->LogWeight(hot.heat) +
                                      cold.state->LogWeight(hot.heat) -
                                      cold.state->LogWeight(cold.heat)));
  };
  for (std::size_t index = 0; index + 1 < rungs_.size(); ++index)
    rungs_[index].refusals += 1 - chance_at(index);
  for (std::size_t index = ladder_steps_ % 2; index + 1 < rungs_.size(); index += 2) {
    if (random_.Uniform() >= chance_at(index)) continue;
    std::swap(rungs_[index].state, rungs_[index + 1].state);
    std::swap(rungs_[index].is_from_hottest, rungs_[index + 1].is_from_hottest);
  }
  round_trips_ += std::exchange(rungs_.back().is_from_hottest, false) ? 1 : 0;
}

/// Each new rung starts from the world of the next colder old one. The penalty for a hard factor
/// starts out like the strongest weight, and grows without end.
void Chain::SetLadder(std::span<const double> ladder) {
  std::vector<Rung> rungs;
  auto old = rungs_.begin();
  for (const double beta : ladder) {
    while (old->heat.beta < beta) ++old;
    rungs.push_back(
        {std::make_unique<NetworkState>(*state().network, old->state->world(), *budget_),
         {beta, -(4 + structure_->largest_energy) * std::log1p(-beta)}});
  }
  rungs_ = std::move(rungs);
  ladder_steps_ = round_trips_ = 0;
}

std::vector<double> Chain::BetterLadder() const {
  std::vector<double> barriers{0};
  for (const Rung& rung : std::span(rungs_).first(rungs_.size() - 1))
    barriers.push_back(barriers.back() + 1e-3 +
                       (rung.refusals / static_cast<double>(ladder_steps_)));
  constexpr std::size_t kMostRungs = 32;
  const std::size_t gaps =
      std::min(kMostRungs - 1, 2 + static_cast<std::size_t>(2 * barriers.back()));
  std::vector<double> ladder;
  for (std::size_t gap = 0, old = 0; gap < gaps; ++gap) {
    const double barrier = barriers.back() * static_cast<double>(gap) / static_cast<double>(gaps);
    while (barriers[old + 1] <= barrier) ++old;
    ladder.push_back(std::min(
        1 - 1e-9, std::lerp(rungs_[old].heat.beta, rungs_[old + 1].heat.beta,
                            (barrier - barriers[old]) / (barriers[old + 1] - barriers[old]))));
  }
  ladder.push_back(1);
  return ladder;
}

}  // namespace mvdb
