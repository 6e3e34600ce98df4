#include "index/sampling/chain_set.h"

#include <cmath>

#include "index/eliminate/tree_plan.h"

namespace mvdb {

ChainSet::ChainSet(const GateSource& gates, std::span<const Factor> factors, VariableSource& source,
                   SamplingOptions options, Budget& budget)
    : factors_(factors.begin(), factors.end()),
      network_(gates, factors, source, budget),
      constraints_(gates, factors),
      budget_(&budget),
      random_(options.seed + Index(network_.variables[0])),
      length_(RecordedSteps(options) / kChains),
      words_((RecordedSteps(options) + 63) / 64),
      memory_(budget) {}

std::unique_ptr<Chain> ChainSet::Start(std::size_t number, std::size_t burn_in) {
  const std::vector<bool> world =
      constraints_.Find(static_cast<double>(number) / (kChains - 1), random_);
  auto chain = std::make_unique<Chain>(network_, world, random_.Bits(), *budget_);
  for (std::size_t step = 0; step < burn_in; ++step) chain->Step();
  return chain;
}

void ChainSet::Record() {
  const std::size_t variables = network_.variables.size();
  memory_.Cover(sizeof(std::uint64_t) * ((variables * words_) + (3 * kChains * length_)));
  traces_.resize(variables * words_);
  std::vector<double> energies;
  for (std::size_t number = 0; number < kChains; ++number) {
    const std::unique_ptr<Chain> chain = Start(number, length_ / 4);
    for (std::size_t step = number * length_; step < (number + 1) * length_; ++step) {
      chain->Step();
      energies.push_back(chain->state().energy);
      for (std::uint32_t i = 0; i < variables; ++i) {
        if (chain->state().Holds(i)) traces_[(i * words_) + (step / 64)] |= 1ULL << (step % 64);
      }
    }
  }
  disagree_ = ChainsDisagree(energies);
}

std::span<const std::uint64_t> ChainSet::Trace(VariableId variable) {
  if (traces_.empty()) Record();
  const auto place = static_cast<std::size_t>(
      std::ranges::lower_bound(network_.variables, variable) - network_.variables.begin());
  return std::span(traces_).subspan(place * words_, words_);
}

Mass ChainSet::Marginal(VariableId variable) {
  double count = 0;
  for (const std::uint64_t word : Trace(variable)) count += std::popcount(word);
  return Mass{Scaled(count), Scaled(static_cast<double>(kChains * length_) - count)}.Normalized();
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
  if (running_.size() < kChains) running_.push_back(Start(running_.size(), length_));
  Chain& chain = *running_[draws_++ % kChains];
  for (int step = 0; step < kStepsBetweenDraws; ++step) chain.Step();
  CopyWorld(chain, world);
}

std::optional<Scaled> ChainSet::TakeBest(World& world) {
  constexpr double kFirstSharpness = 0.5;
  constexpr double kGrowth = 100;
  double best = -kInfinity;
  for (std::size_t number = 0; number < kChains; ++number) {
    const std::unique_ptr<Chain> chain = Start(number, 0);
    for (std::size_t step = 1; step <= length_; ++step) {
      chain->Step(kFirstSharpness *
                  std::pow(kGrowth, static_cast<double>(step) / static_cast<double>(length_)));
      if (chain->state().energy <= best) continue;
      best = chain->state().energy;
      CopyWorld(*chain, world);
    }
  }
  return std::nullopt;
}

}  // namespace mvdb
