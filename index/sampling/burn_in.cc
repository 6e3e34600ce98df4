#include "index/sampling/burn_in.h"

#include <cmath>

#include "base/running/parallel.h"
#include "config/tuning.h"
#include "index/sampling/mixing.h"
#include "index/sampling/rescue.h"
#include "index/sampling/tilts.h"

namespace mvdb {
namespace {

/// How many steps each chain could take, by the work of one step of a spare chain.
double AffordableSteps(Target& target, double work, Random& random, Budget& budget) {
  Chain spare(target, Tilt(target.network.variables.size()), random.Bits(), budget);
  spare.Step();
  return work / (kChains * (1 + spare.work()));
}

/// Each chain fades its tilt out for some steps, and then makes a trial run of as many.
std::vector<Recorder> Disperse(Target& target, std::size_t steps, Chains& chains, Random& random,
                               Budget& budget) {
  const Network& network = target.network;
  const std::size_t variables = network.variables.size();
  // Under hard factors that no move is known to pass, a heavy world may lie where every tilt would
  // melt it. So one chain starts from the likeliest values that they allow, and is never tilted.
  const std::size_t greedy = target.structure.explains_hard_gates ? kChains : kBlindChains - 1;
  std::vector<Recorder> trials(kChains, Recorder(variables, 2));
  const auto add_chains = [&](std::size_t count, auto tilt_of) {
    const std::size_t first = chains.members.size();
    std::vector<Tilt> tilts;
    for (std::size_t i = 0; i < count; ++i) {
      const bool is_greedy = first + i == greedy;
      tilts.push_back(is_greedy ? Tilt(network.energies.begin(),
                                       network.energies.begin() + std::ssize(network.variables))
                                : KeptNearOdds(network, tilt_of(i)));
      chains.members.push_back(
          std::make_unique<Chain>(target, tilts.back(), random.Bits(), budget, is_greedy));
    }
    ParallelFor(chains.threads, count, [&](std::size_t i) {
      Chain& chain = *chains.members[first + i];
      chain.FadeIn(tilts[i], first + i == greedy ? 0 : steps);
      for (std::size_t step = 0; step < steps; ++step) {
        chain.Step();
        trials[first + i].Add(chain.state());
      }
      chain.Adapt();
    });
  };
  add_chains(kBlindChains, [&](std::size_t i) { return BlindTilt(network, i, random); });
  add_chains(kChains - kBlindChains, [&](std::size_t i) {
    return ContraryTilt(network, std::span(trials).first(kBlindChains), i == 0 ? 1 : 0.5, random);
  });
  return trials;
}

bool MayTemper(const Target& target) {
  const Structure& structure = target.structure;
  // Hot chains only flip single tuples, which is no match for the special moves of a large network.
  const bool has_better_moves = structure.explains_hard_gates &&
                                target.network.variables.size() > tuning.tempered_with_moves &&
                                std::ranges::count(structure.has_moves, true) > 0;
  return !has_better_moves && !target.network.has_bound_variables() &&
         std::ranges::count(target.solved.is_intractable, true) == 0;
}

/// It starts from inverse temperatures in geometric steps, and evens out the trades in a few
/// rounds.
std::vector<double> FindLadder(const Structure& structure, Chain& chain, double most_work) {
  std::vector<double> ladder{0};
  const double strongest = 1 + structure.largest_energy;
  const double hottest = 0.25 / std::clamp(structure.coupling, strongest, 1e3 * strongest);
  for (double beta = hottest; beta < 1; beta *= std::max(2.0, std::pow(hottest, -1.0 / 16)))
    ladder.push_back(beta);
  ladder.push_back(1);
  const double start = chain.work();
  for (int round = 0; round < 6 && chain.work() - start < most_work; ++round) {
    chain.SetLadder(ladder);
    for (int step = 0; step < 32; ++step) chain.Step();
    ladder = chain.BetterLadder();
  }
  return ladder;
}

/// One chain finds the ladder for all. Each rung must be able to take 64 steps.
void Temper(const Target& target, const BurnInPlan& plan, double affordable, Chains& chains,
            Budget& budget) {
  Chain& scout = *chains.members[1];
  const std::vector<double> ladder = FindLadder(target.structure, scout, plan.work / 6);
  if (affordable < 64 * static_cast<double>(ladder.size())) return scout.SetLadder(std::array{1.0});
  for (const std::unique_ptr<Chain>& chain : chains.members) chain->SetLadder(ladder);
  chains.rungs = ladder.size();
  // All the rungs of a chain start in one mode, and that lasts until new worlds have replaced them.
  const double most = std::max(16 * static_cast<double>(chains.rungs),
                               std::min(2 * plan.steps, tuning.longest_burn_in / 2));
  for (double done = 0; done < most && chains.round_trips() < kChains * chains.rungs / 2 &&
                        chains.work() < plan.work / 2 && !budget.MustCutShort();
       done += 8)
    chains.Advance(8);
}

}  // namespace

void Chains::Advance(std::size_t steps, std::span<Recorder> recorders) {
  ParallelFor(threads, kChains, [&](std::size_t number) {
    for (std::size_t step = 0; step < steps; ++step) {
      members[number]->Step();
      if (!recorders.empty()) recorders[number].Add(members[number]->state());
    }
  });
}

double Chains::work() const {
  return std::transform_reduce(members.begin(), members.end(), 0.0, std::plus(),
                               std::mem_fn(&Chain::work));
}

std::uint64_t Chains::round_trips() const {
  return std::transform_reduce(members.begin(), members.end(), std::uint64_t{0}, std::plus(),
                               std::mem_fn(&Chain::round_trips));
}

Chains BurnIn(Target& target, const BurnInPlan& plan, Random& random, Budget& budget) {
  constexpr int kRescueRounds = 3;
  const std::size_t variables = target.network.variables.size();
  const double affordable = AffordableSteps(target, plan.work, random, budget);
  const auto half =
      static_cast<std::size_t>(std::max(std::min(plan.steps, 0.15 * affordable), 16.0) / 2);
  Chains chains{.threads = plan.threads};
  std::vector<Recorder> trials = Disperse(target, half, chains, random, budget);
  const auto finds_trapped = [&] {
    return std::ranges::count(chains.was_trapped = FindTrapped(trials, variables), true) > 0;
  };
  for (int round = 0; round < kRescueRounds && target.structure.explains_hard_gates &&
                      finds_trapped() && RescueChains(target, chains.members, trials);
       ++round) {
    trials.assign(kChains, Recorder(variables, 2));
    chains.Advance(half, trials);
  }
  if ((finds_trapped() || EnergiesDisagree(trials, 10)) &&
      affordable >= tuning.steps_for_tempering && MayTemper(target))
    Temper(target, plan, affordable, chains, budget);
  return chains;
}

}  // namespace mvdb
