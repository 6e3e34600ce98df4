#include "index/sampling/chain_set.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "base/running/parallel.h"
#include "index/eliminate/tree_plan.h"
#include "index/sampling/rescue.h"

namespace mvdb {
namespace {

constexpr int kRescueRounds = 3;

/// The steps of all the sampling, as they are planned.
double WorkOf(const SamplingOptions& options) {
  return options.seconds * tuning::kStepsPerSecond;
}

Hits HitsOf(std::span<const Recorder> recorders, std::size_t place) {
  Hits counts;
  for (std::size_t chain = 0; chain < kChains; ++chain) {
    counts.totals[chain] = recorders[chain].steps();
    counts.hits[chain] = recorders[chain].CountOf(place);
  }
  return counts;
}

}  // namespace

ChainSet::ChainSet(const GateSource& gates, std::span<const Factor> factors, VariableSource& source,
                   SamplingOptions options, Budget& budget)
    : factors_(factors.begin(), factors.end()),
      options_(options),
      target_(gates, factors, source, WorkOf(options), budget),
      bounds_(BoundsByOdds(target_.network)),
      budget_(&budget),
      random_((options.seed << 30) + (options.seed >> 34) + Index(target_.network.variables[0])),
      memory_(budget) {}

std::unique_ptr<Chain> ChainSet::Start(const Tilt& tilt) {
  return std::make_unique<Chain>(target_, tilt, random_.Bits(), *budget_);
}

void ChainSet::Advance(std::size_t steps, std::span<Recorder> recorders) {
  ParallelFor(options_.threads, kChains, [&](std::size_t number) {
    for (std::size_t step = 0; step < steps; ++step) {
      chains_[number]->Step();
      if (!recorders.empty()) recorders[number].Add(chains_[number]->state());
    }
  });
}

/// How many steps each chain could take in the time, by the work of one step of a spare chain.
double ChainSet::AffordableSteps() {
  const std::unique_ptr<Chain> chain = Start(Tilt(variable_count()));
  const std::uint64_t start = WorkDone();
  chain->Step();
  return WorkOf(options_) / static_cast<double>(kChains * (1 + WorkDone() - start));
}

/// Half of the burn-in fades each chain's tilt out, and the other half is a trial run.
void ChainSet::BurnIn() {
  if (!chains_.empty()) return;
  watch_ = {};
  const double affordable = AffordableSteps();
  const double wanted = options_.steps == 0
                            ? tuning::kLongestBurnIn
                            : std::max(64.0, static_cast<double>(options_.steps) / kChains / 4);
  const auto half = static_cast<std::size_t>(
      std::max(std::min(wanted, tuning::kBurnInShare * affordable), tuning::kShortestBurnIn) / 2);

  std::vector<Recorder> trial(kChains, Recorder(variable_count(), 2));
  const auto add_chains = [&](std::size_t count, auto tilt_of) {
    const std::size_t first = chains_.size();
    std::vector<Tilt> tilts;
    for (std::size_t i = 0; i < count; ++i)
      chains_.push_back(Start(tilts.emplace_back(tilt_of(i))));
    ParallelFor(options_.threads, count, [&](std::size_t i) {
      Chain& chain = *chains_[first + i];
      chain.FadeIn(tilts[i], half);
      for (std::size_t step = 0; step < half; ++step) {
        chain.Step();
        trial[first + i].Add(chain.state());
      }
      chain.Adapt();
    });
  };
  add_chains(kBlindChains, [&](std::size_t i) { return BlindTilt(target_.network, i, random_); });
  add_chains(kChains - kBlindChains, [&](std::size_t i) {
    return ContraryTilt(target_.network, std::span(trial).first(kBlindChains), i == 0 ? 1 : 0.5,
                        random_);
  });

  was_trapped_ = FindTrapped(trial, variable_count());
  for (int round = 0;
       round < kRescueRounds && target_.structure.explains_hard_gates &&
       std::ranges::count(was_trapped_, true) > 0 && RescueChains(target_, chains_, trial);
       ++round) {
    trial.assign(kChains, Recorder(variable_count(), 2));
    Advance(half, trial);
    was_trapped_ = FindTrapped(trial, variable_count());
  }

  if (std::ranges::count(target_.solved.is_intractable, true) > 0) return;
  // Hot chains only flip single tuples, which is no match for the special moves of a large network.
  const Structure& structure = target_.structure;
  const bool has_better_moves = structure.explains_hard_gates &&
                                variable_count() > tuning::kMostTemperedWithMoves &&
                                std::ranges::count(structure.has_moves, true) > 0;
  if (has_better_moves || affordable < tuning::kStepsForTempering) return;
  if (std::ranges::count(was_trapped_, true) > 0 || EnergiesDisagree(trial, 10))
    Temper(half, affordable);
}

/// One chain finds the ladder for all.
void ChainSet::Temper(std::size_t steps, double affordable) {
  std::vector<double> ladder{0};
  const double hottest =
      0.25 / std::clamp(target_.structure.coupling, 1 + target_.structure.largest_energy,
                        1e3 * (1 + target_.structure.largest_energy));
  for (double sharpness = hottest; sharpness < 1;
       sharpness *= std::max(2.0, std::pow(hottest, -1.0 / 16)))
    ladder.push_back(sharpness);
  ladder.push_back(1);
  for (std::size_t round = 0; round < tuning::kLadderRounds; ++round) {
    chains_[1]->SetLadder(ladder);
    for (std::size_t step = 0; step < tuning::kLadderRoundSteps; ++step) chains_[1]->Step();
    ladder = chains_[1]->BetterLadder();
    if (SecondsLeft(1.0 / 3) < 0) break;
  }
  if (affordable < tuning::kStepsForEachRung * static_cast<double>(ladder.size()))
    return chains_[1]->SetLadder(std::array{1.0});
  for (const std::unique_ptr<Chain>& chain : chains_) chain->SetLadder(ladder);
  rungs_ = ladder.size();
  // All the rungs of a chain start in one mode, and that lasts until new worlds have replaced them.
  const std::size_t most = std::max(16 * rungs_, options_.steps == 0 ? steps : 4 * steps);
  for (std::size_t done = 0;
       done < most && Descents() < kChains * rungs_ / 2 && SecondsLeft(0.5) > 0; done += 8)
    Advance(8, {});
}

std::uint64_t ChainSet::Descents() const {
  std::uint64_t descents = 0;
  for (const std::unique_ptr<Chain>& chain : chains_) descents += chain->descents();
  return descents;
}

std::span<const Recorder> ChainSet::Recorded() {
  if (!recorders_.empty()) return recorders_;
  BurnIn();
  const std::size_t variables = variable_count();
  const std::size_t word_bytes = sizeof(std::uint64_t) * kChains * variables;
  const std::size_t most_words = std::clamp<std::size_t>(
      static_cast<std::size_t>(options_.bytes) / word_bytes / 2 * 2, 2, tuning::kMostWordsPerChain);
  const std::size_t first_words =
      std::max<std::size_t>(1, (options_.steps + (64 * kChains) - 1) / (64 * kChains));
  memory_.Cover(word_bytes *
                (options_.steps == 0 ? most_words : std::min(first_words, most_words)));
  std::vector<Recorder> recorders(kChains, Recorder(variables, most_words));
  const Stopwatch watch;
  const double wanted = options_.steps == 0 ? kInfinity : static_cast<double>(64 * first_words);
  for (double steps = 64; steps >= 16;) {
    Advance(static_cast<std::size_t>(steps) / 16 * 16, recorders);
    if (options_.steps == 0 && MeetsTolerance(recorders)) break;
    const double done = recorders[0].steps();
    steps = std::min({done / 2, wanted - done, done * SecondsLeft() / watch.Seconds()});
  }
  doubts_ =
      Doubts(target_.network, target_.structure, target_.solved, recorders, FindUnmixed(recorders));
  return recorders_ = std::move(recorders);
}

bool ChainSet::MeetsTolerance(std::span<const Recorder> recorders) const {
  constexpr double kMostSteps = 1 << 30;
  const MixingDoubt doubt{EnergiesDisagree(recorders)};
  for (std::size_t place = 0; place < variable_count(); ++place) {
    if (HitsOf(recorders, place).Summarise(doubt).half_width() > options_.tolerance)
      return recorders[0].steps() > kMostSteps;
  }
  return true;
}

std::vector<bool> ChainSet::FindUnmixed(std::span<const Recorder> recorders) {
  std::vector<bool> unmixed = FindTrapped(recorders, variable_count());
  const bool has_failed = rungs_ > 1 && Descents() < tuning::kFewestDescents;
  // A ladder that carries no worlds across may yet have melted a mode and lost it.
  for (std::size_t i = 0; has_failed && i < unmixed.size(); ++i)
    unmixed[i] = unmixed[i] || was_trapped_[i];
  for (std::size_t i = 0; i < unmixed.size(); ++i)
    unmixed[i] = unmixed[i] || target_.solved.is_intractable[i];
  if (!target_.structure.explains_hard_gates) MarkFrozen(recorders, unmixed);
  return unmixed;
}

/// Under hard gates that no move is known to get past, a variable that stood still may have worlds
/// that the chains cannot reach. A spare chain pushes those, with no weights to hold them back, for
/// as long as some give way.
void ChainSet::MarkFrozen(std::span<const Recorder> recorders, std::vector<bool>& marks) {
  constexpr int kIdleSteps = 16;
  const Network& network = target_.network;
  const std::vector<bool> world = chains_[0]->state().world();
  std::vector<std::uint32_t> still;
  for (std::uint32_t i = 0; i < variable_count(); ++i) {
    const auto stood = [&](const Recorder& own) {
      return own.CountOf(i) == (world[i] ? own.steps() : 0);
    };
    const double other = world[i] ? 1 - bounds_[i][0] : bounds_[i][1];
    if (target_.structure.is_unexplained[i] && other * kChains * recorders[0].steps() > 1 &&
        std::ranges::all_of(recorders, stood))
      still.push_back(i);
  }
  if (still.empty()) return;
  Chain pushed(target_, world, random_.Bits(), *budget_);
  for (int idle = 0; idle < kIdleSteps && !still.empty(); ++idle) {
    Tilt tilt(variable_count());
    for (const std::uint32_t i : still)
      tilt[i] = FullTilt(network) * (world[i] ? -1 : 1) * random_.Uniform();
    pushed.StepTilted(tilt, 0);
    if (std::erase_if(still, [&](std::uint32_t i) { return pushed.state().Holds(i) != world[i]; }) >
        0)
      idle = 0;
  }
  // One variable that is not fixed puts its whole group in doubt.
  DisjointSets groups = network.Connect(target_.structure.is_unexplained);
  for (const std::uint32_t i : still) {
    if (!marks[groups.Find(i)] && !target_.Forces(i, world[i])) marks[groups.Find(i)] = true;
  }
}

MixingDoubt ChainSet::DoubtAbout(VariableId variable) {
  Recorded();
  return doubts_.About(target_.network.WireOf(variable));
}

Estimate ChainSet::EstimateOf(VariableId variable) {
  const std::uint32_t place = target_.network.WireOf(variable);
  return HitsOf(Recorded(), place).Summarise(DoubtAbout(variable), bounds_[place]);
}

void ChainSet::Read(VariableId variable, std::span<std::uint64_t> trace) {
  const std::size_t place = target_.network.WireOf(variable);
  auto out = trace.begin();
  for (const Recorder& recorder : Recorded()) {
    for (std::size_t word = 0; word < trace.size() / kChains; ++word)
      *out++ = recorder.WordOf(place, word);
  }
}

Mass ChainSet::Marginal(VariableId variable) {
  const double probability = EstimateOf(variable).probability;
  return {Scaled(probability), Scaled(1 - probability)};
}

void ChainSet::AddTo(TreePlanner& planner, std::span<const VariableId> /*variables*/) {
  planner.AddViewTuples(factors_);
}

void ChainSet::CopyWorld(const Chain& chain, World& world) const {
  for (std::uint32_t i = 0; i < variable_count(); ++i)
    world[Index(target_.network.variables[i])] = chain.state().Holds(i);
}

void ChainSet::Draw(Random& /*random*/, World& world) {
  constexpr int kStepsBetweenDraws = 10;
  BurnIn();
  Chain& chain = *chains_[draws_++ % kChains];
  for (int step = 0; step < kStepsBetweenDraws; ++step) chain.Step();
  CopyWorld(chain, world);
}

std::optional<Scaled> ChainSet::TakeBest(World& world) {
  constexpr double kLastSharpness = 50;
  const std::size_t length = std::max<std::size_t>(1, options_.steps / kChains);
  double best = -kInfinity;
  for (std::size_t number = 0; number < kChains; ++number) {
    const Tilt tilt = BlindTilt(target_.network, number, random_);
    const std::unique_ptr<Chain> chain = Start(tilt);
    chain->FadeIn(tilt, length / 2);
    for (std::size_t step = 0; step <= length / 2; ++step) {
      chain->Step(
          std::pow(kLastSharpness, 2 * static_cast<double>(step) / static_cast<double>(length)));
      if (chain->state().energy <= best) continue;
      best = chain->state().energy;
      CopyWorld(*chain, world);
    }
  }
  return std::nullopt;
}

}  // namespace mvdb
