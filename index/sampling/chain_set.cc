#include "index/sampling/chain_set.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "base/running/parallel.h"
#include "index/eliminate/tree_plan.h"

namespace mvdb {
namespace {

bool EnergiesDisagree(std::span<const Recorder> recorders, double slack = 1) {
  ByChain means{};
  ByChain variances{};
  std::ranges::transform(recorders, means.begin(), &Recorder::mean_energy);
  std::ranges::transform(recorders, variances.begin(), &Recorder::energy_variance);
  return ChainsDisagree(means, variances, slack);
}

Hits HitsOf(std::span<const Recorder> recorders, std::size_t place) {
  Hits counts;
  for (std::size_t chain = 0; chain < kChains; ++chain) {
    counts.totals[chain] = recorders[chain].steps();
    counts.hits[chain] = recorders[chain].CountOf(place);
  }
  return counts;
}

/// A short run can only show a gross difference.
bool AreApart(std::span<const Recorder> recorders, std::size_t variables) {
  for (std::size_t variable = 0; variable < variables; ++variable) {
    const auto count = [&](const Recorder& recorder) { return recorder.CountOf(variable); };
    const auto [least, most] = std::ranges::minmax_element(recorders, {}, count);
    if (count(*most) - count(*least) > 0.9 * recorders[0].steps()) return true;
  }
  return EnergiesDisagree(recorders, 10);
}

}  // namespace

ChainSet::ChainSet(const GateSource& gates, std::span<const Factor> factors, VariableSource& source,
                   SamplingOptions options, Budget& budget)
    : factors_(factors.begin(), factors.end()),
      network_(gates, factors, source, budget),
      structure_(network_),
      options_(options),
      budget_(&budget),
      random_((options.seed << 30) + (options.seed >> 34) + Index(network_.variables[0])),
      memory_(budget) {
  if (!structure_.allows_empty_world || !structure_.explains_hard_gates)
    constraints_.emplace(gates, factors);
}

/// A world that gives the heaviest gates what they want, in case it is a mode that no walk finds.
std::vector<bool> ChainSet::FavouredWorld() {
  std::vector<std::pair<double, std::uint32_t>> gates;
  for (auto wire = static_cast<std::uint32_t>(network_.variables.size());
       wire < network_.wire_count(); ++wire) {
    if (network_.energies[wire] > 0)
      gates.emplace_back(network_.energies[wire] * (1 + random_.Uniform()), wire);
  }
  std::ranges::sort(gates);
  std::vector<bool> world = RandomWorld(0.5);
  for (const auto& [energy, gate] : gates) {
    for (const Network::Literal input : network_.inputs[gate]) {
      if (input / 2 < world.size()) world[input / 2] = input % 2 == 0;
    }
  }
  return world;
}

std::vector<bool> ChainSet::RandomWorld(double density) {
  std::vector<bool> world;
  while (world.size() < network_.variables.size()) world.push_back(random_.Uniform() < density);
  return world;
}

/// Takes each variable whose sets are still empty: the heaviest first, or in a random order.
void ChainSet::FillSets(bool by_weight, std::vector<bool>& world) {
  std::vector<std::pair<double, std::uint32_t>> order;
  for (std::uint32_t variable = 0; variable < world.size(); ++variable) {
    if (!structure_.sets_of[variable].empty())
      order.emplace_back(random_.Uniform() + (by_weight ? network_.energies[variable] : 0),
                         variable);
  }
  std::ranges::sort(order, std::greater());
  std::vector<bool> is_taken(structure_.sets.size());
  for (const auto& [rank, variable] : order) {
    const std::span<const std::uint32_t> sets = structure_.sets_of[variable];
    world[variable] = std::ranges::none_of(sets, [&](std::uint32_t set) { return is_taken[set]; });
    for (const std::uint32_t set : sets) is_taken[set] = is_taken[set] || world[variable];
  }
}

/// From nearly empty worlds to nearly full ones. Where special moves stand in for a SAT solver, the
/// full ones are made greedily.
std::unique_ptr<Chain> ChainSet::Start(std::size_t number) {
  constexpr ByChain kDensities{0, 0.5, 1, 0.5, 0.25, 0.5, 0.75, 0.5};
  std::vector<bool> world = number == 4 && structure_.has_strong_soft_gate
                                ? FavouredWorld()
                                : RandomWorld(kDensities.at(number));
  const bool is_full = number == 2 || number == 6;
  for (std::size_t i = 0; i < world.size(); ++i) {
    if (structure_.explains_hard_gates && (structure_.has_moves[i] || network_.bans[i] != 0))
      world[i] = false;
  }
  if (is_full && structure_.explains_hard_gates) FillSets(number == 2, world);
  if (constraints_) world = constraints_->FindNear(world);
  auto chain = std::make_unique<Chain>(network_, structure_, world, random_.Bits(), *budget_);
  for (int step = 0; is_full && structure_.records.size() > 0 && step < 4; ++step)
    chain->Step(std::max(1.0, tuning::kLargestProposedEnergy / (1e-3 + structure_.largest_energy)));
  return chain;
}

void ChainSet::Advance(std::size_t steps, std::span<Recorder> recorders) {
  ParallelFor(options_.threads, kChains, [&](std::size_t number) {
    for (std::size_t step = 0; step < steps; ++step) {
      chains_[number]->Step();
      if (!recorders.empty()) recorders[number].Add(chains_[number]->state());
    }
  });
}

/// Every other chain cools slowly from a flat distribution, and the rest keep to where they start.
void ChainSet::BurnIn() {
  if (!chains_.empty()) return;
  watch_ = {};
  const std::size_t variables = network_.variables.size();
  for (std::size_t number = 0; number < kChains; ++number) chains_.push_back(Start(number));
  const auto advance = [&](std::size_t steps, std::size_t of) {
    ParallelFor(options_.threads, kChains, [&](std::size_t number) {
      for (std::size_t step = 0; step < steps; ++step)
        chains_[number]->Step(
            number % 2 == 1 ? std::pow(static_cast<double>(step + 1) / static_cast<double>(of), 2)
                            : 1);
    });
  };
  const Stopwatch watch;
  advance(2, 4);
  const double affordable = 2 * options_.seconds / watch.Seconds();
  const double wanted = options_.steps == 0 ? tuning::kLongestBurnIn
                                            : static_cast<double>(options_.steps) / kChains / 4;
  const auto half = static_cast<std::size_t>(
      std::max(std::min(wanted, tuning::kBurnInShare * affordable), tuning::kShortestBurnIn) / 2);
  advance(half, half);
  std::vector<Recorder> trial(kChains, Recorder(variables, 2));
  Advance(half, trial);
  were_apart_ = AreApart(trial, variables);
  const bool is_small = variables <= tuning::kMostAlwaysTempered;
  const bool has_special_moves =
      structure_.explains_hard_gates && std::ranges::count(structure_.has_moves, true) > 0;
  needs_tempering_ = variables >= tuning::kFewestTemperedVariables &&
                     network_.inputs.items.size() <= tuning::kMostTemperedInputs &&
                     ((is_small && structure_.coupling >= tuning::kWeakCoupling) ||
                      (were_apart_ && (is_small || !has_special_moves)));
  if (needs_tempering_ && affordable >= tuning::kStepsForTempering) Temper(half);
}

/// One chain finds the ladder for all.
void ChainSet::Temper(std::size_t steps) {
  std::vector<double> ladder{0};
  const double hottest = 0.25 / std::clamp(structure_.coupling, 1 + structure_.largest_energy,
                                           1e3 * (1 + structure_.largest_energy));
  for (double sharpness = hottest; sharpness < 1;
       sharpness *= std::max(2.0, std::pow(hottest, -1.0 / 16)))
    ladder.push_back(sharpness);
  ladder.push_back(1);
  for (std::size_t round = 0; round < tuning::kLadderRounds; ++round) {
    chains_[1]->SetLadder(ladder);
    for (std::size_t step = 0; step < tuning::kLadderRoundSteps; ++step) chains_[1]->Step();
    ladder = chains_[1]->BetterLadder();
    if (watch_.Seconds() > options_.seconds / 3) break;
  }
  for (const std::unique_ptr<Chain>& chain : chains_) chain->SetLadder(ladder);
  rungs_ = ladder.size();
  const std::size_t more = std::max(4 * rungs_, options_.steps == 0 ? steps / rungs_ : steps);
  for (std::size_t done = 0; done < more && watch_.Seconds() < options_.seconds / 2; done += 8)
    Advance(8, {});
}

std::span<const Recorder> ChainSet::Recorded() {
  if (!recorders_.empty()) return recorders_;
  BurnIn();
  const std::size_t variables = network_.variables.size();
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
    steps = std::min(
        {done / 2, wanted - done, done * (options_.seconds - watch_.Seconds()) / watch.Seconds()});
  }
  is_mixed_ = IsMixed(recorders);
  return recorders_ = std::move(recorders);
}

bool ChainSet::MeetsTolerance(std::span<const Recorder> recorders) const {
  constexpr double kMostSteps = 1 << 30;
  const bool is_mixed = IsMixed(recorders);
  for (std::size_t place = 0; place < network_.variables.size(); ++place) {
    if (HitsOf(recorders, place).Summarise(is_mixed).half_width() > options_.tolerance)
      return recorders[0].steps() > kMostSteps;
  }
  return true;
}

bool ChainSet::IsMixed(std::span<const Recorder> recorders) const {
  std::uint64_t descents = 0;
  for (const std::unique_ptr<Chain>& chain : chains_) descents += chain->descents();
  if (EnergiesDisagree(recorders)) return false;
  if (!needs_tempering_ || descents >= tuning::kFewestDescents) return true;
  // Tempering has not worked. Chains that agree by standing still may all have met one mode by
  // chance.
  bool is_moving = false;
  for (std::size_t place = 0; !is_moving && place < network_.variables.size(); ++place)
    is_moving = std::abs((recorders[0].CountOf(place) / recorders[0].steps()) - 0.5) < 0.4;
  return is_moving && (!were_apart_ || rungs_ == 1);
}

std::size_t ChainSet::PlaceOf(VariableId variable) const {
  return static_cast<std::size_t>(std::ranges::lower_bound(network_.variables, variable) -
                                  network_.variables.begin());
}

Estimate ChainSet::EstimateOf(VariableId variable) {
  return HitsOf(Recorded(), PlaceOf(variable)).Summarise(is_mixed());
}

void ChainSet::Read(VariableId variable, std::span<std::uint64_t> trace) {
  const std::size_t place = PlaceOf(variable);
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
  for (std::uint32_t i = 0; i < network_.variables.size(); ++i)
    world[Index(network_.variables[i])] = chain.state().Holds(i);
}

void ChainSet::Draw(Random& /*random*/, World& world) {
  constexpr int kStepsBetweenDraws = 10;
  BurnIn();
  Chain& chain = *chains_[draws_++ % kChains];
  for (int step = 0; step < kStepsBetweenDraws; ++step) chain.Step();
  CopyWorld(chain, world);
}

std::optional<Scaled> ChainSet::TakeBest(World& world) {
  constexpr double kFirstSharpness = 0.1;
  constexpr double kGrowth = 500;
  const std::size_t length = options_.steps / kChains;
  double best = -kInfinity;
  for (std::size_t number = 0; number < kChains; ++number) {
    const std::unique_ptr<Chain> chain = Start(number);
    for (std::size_t step = 1; step <= length; ++step) {
      // The chains that start at an extreme stay cool enough to keep their mode.
      const double share = static_cast<double>(step) / static_cast<double>(length);
      chain->Step(std::max(number % 2 == 0 ? 0.5 : 0, kFirstSharpness * std::pow(kGrowth, share)));
      if (chain->state().energy <= best) continue;
      best = chain->state().energy;
      CopyWorld(*chain, world);
    }
  }
  return std::nullopt;
}

}  // namespace mvdb
