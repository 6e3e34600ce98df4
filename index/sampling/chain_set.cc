#include "index/sampling/chain_set.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "index/eliminate/tree_plan.h"
#include "index/sampling/best_world.h"
#include "index/sampling/unmixed.h"

namespace mvdb {
namespace {

Hits HitsOf(std::span<const Recorder> recorders, std::size_t index) {
  Hits counts;
  for (std::size_t chain = 0; chain < kChains; ++chain) {
    counts.totals[chain] = recorders[chain].steps();
    counts.hits[chain] = recorders[chain].CountOf(index);
  }
  return counts;
}

}  // namespace

ChainSet::ChainSet(const GateSource& gates, std::span<const Factor> factors, VariableSource& source,
                   SamplingOptions options, Budget& budget)
    : factors_(factors.begin(), factors.end()),
      options_(options),
      target_(gates, factors, source, options.work, budget),
      bounds_(BoundsByOdds(target_.network)),
      budget_(&budget),
      random_((options.seed << 30) + (options.seed >> 34) + Index(target_.network.variables[0])),
      memory_(budget) {}

Chains& ChainSet::Started() {
  const double steps = options_.steps == 0
                           ? tuning.longest_burn_in
                           : std::max(64.0, static_cast<double>(options_.steps) / kChains / 4);
  if (chains_.members.empty())
    chains_ = BurnIn(target_, {steps, options_.work, options_.threads}, random_, *budget_);
  return chains_;
}

/// The chains run in rounds, each half as long as all before, while the work lasts.
std::span<const Recorder> ChainSet::Recorded() {
  constexpr std::size_t kMostWordsPerChain = 256;
  if (!recorders_.empty()) return recorders_;
  const double start = Started().work();
  const std::size_t variables = variable_count();
  const std::size_t word_bytes = sizeof(std::uint64_t) * kChains * variables;
  const std::size_t most_words = std::clamp<std::size_t>(
      static_cast<std::size_t>(options_.bytes) / word_bytes / 2 * 2, 2, kMostWordsPerChain);
  const std::size_t first_words =
      std::max<std::size_t>(1, (options_.steps + (64 * kChains) - 1) / (64 * kChains));
  memory_.Cover(word_bytes *
                (options_.steps == 0 ? most_words : std::min(first_words, most_words)));
  std::vector<Recorder> recorders(kChains, Recorder(variables, most_words));
  const double wanted = options_.steps == 0 ? kInfinity : static_cast<double>(64 * first_words);
  for (double steps = 64; steps >= 16;) {
    chains_.Advance(static_cast<std::size_t>(steps) / 16 * 16, recorders);
    if (options_.steps == 0 && MeetsTolerance(recorders)) break;
    const double done = recorders[0].steps();
    const double each = (1 + work() - start) / done;
    // No round is so long that the time limit could pass unnoticed.
    const double longest = std::max(16.0, options_.work / 8 / each);
    steps = std::min({done / 2, wanted - done, (options_.work - work()) / each, longest});
    if (steps >= 16 && budget_->MustCutShort()) break;
  }
  doubts_ = Doubts(target_.network, target_.structure, target_.solved, recorders,
                   FindUnmixed(target_, chains_, recorders, bounds_, random_, *budget_));
  return recorders_ = std::move(recorders);
}

bool ChainSet::MeetsTolerance(std::span<const Recorder> recorders) const {
  constexpr double kMostSteps = 1 << 30;
  const MixingDoubt doubt{EnergiesMatter(target_.network) && EnergiesDisagree(recorders)};
  for (std::size_t index = 0; index < variable_count(); ++index) {
    if (HitsOf(recorders, index).Summarise(doubt).half_width() > options_.tolerance)
      return recorders[0].steps() > kMostSteps;
  }
  return true;
}

MixingDoubt ChainSet::DoubtAbout(VariableId variable) {
  Recorded();
  return doubts_.About(target_.network.NodeOf(variable));
}

Estimate ChainSet::EstimateOf(VariableId variable) {
  const std::uint32_t index = target_.network.NodeOf(variable);
  return HitsOf(Recorded(), index).Summarise(DoubtAbout(variable), bounds_[index]);
}

void ChainSet::Read(VariableId variable, std::span<std::uint64_t> trace) {
  const std::size_t index = target_.network.NodeOf(variable);
  auto out = trace.begin();
  for (const Recorder& recorder : Recorded()) {
    for (std::size_t word = 0; word < trace.size() / kChains; ++word)
      *out++ = recorder.WordOf(index, word);
  }
}

Mass ChainSet::Marginal(VariableId variable) {
  const double probability = EstimateOf(variable).probability;
  return {Scaled(probability), Scaled(1 - probability)};
}

bool ChainSet::AddTo(TreePlanner& planner, std::span<const VariableId> /*variables*/) {
  planner.AddViewTuples(factors_);
  return true;
}

void ChainSet::CopyWorld(const std::vector<bool>& own, World& world) const {
  for (std::uint32_t i = 0; i < own.size(); ++i)
    world[Index(target_.network.variables[i])] = own[i];
}

void ChainSet::Draw(Random& /*random*/, World& world) {
  constexpr int kStepsBetweenDraws = 10;
  Chain& chain = *Started().members[draws_++ % kChains];
  for (int step = 0; step < kStepsBetweenDraws; ++step) chain.Step();
  CopyWorld(chain.state().world(), world);
}

std::optional<Scaled> ChainSet::TakeBest(World& world) {
  const BestWorld best = FindBestWorld(target_, options_.steps, random_, *budget_);
  CopyWorld(best.values, world);
  has_proven_best_ = best.is_proven;
  return std::nullopt;
}

}  // namespace mvdb
