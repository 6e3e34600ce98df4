#include "index/sampling/stored_worlds.h"

#include <algorithm>
#include <bit>

namespace mvdb {
namespace {

/// A probability, the ends of its interval, whether it did not mix, and its doubt in log odds.
constexpr std::uint64_t kMarginalValues = 5;

}  // namespace

void PackMarginal(const Estimate& estimate, MixingDoubt doubt, std::vector<Datum>& values) {
  const auto [low, high] = estimate.interval.value_or(std::array{0.0, 1.0});
  values.insert(values.end(), {FromDouble(estimate.probability), FromDouble(low), FromDouble(high),
                               estimate.chains_disagree ? 1 : 0, FromDouble(doubt.log_odds)});
}

SamplingSummary WorldPacker::Add(ChainSet& chains) {
  const std::vector<VariableId> variables = chains.Variables();
  std::vector<std::uint64_t> trace(kChains * chains.words());
  SamplingSummary summary{.first_marginal = marginals_.size(),
                          .first_word = words_.size(),
                          .steps = chains.steps(),
                          .words = static_cast<std::uint32_t>(chains.words()),
                          .variables = static_cast<std::uint32_t>(variables.size()),
                          .first_variable = variables[0],
                          .rungs = static_cast<std::uint32_t>(chains.rungs()),
                          .is_mixed = !chains.DoubtAbout(variables[0]).chains_differ};
  for (const VariableId variable : variables) {
    Tick(trace.size());
    const Estimate estimate = chains.EstimateOf(variable);
    PackMarginal(estimate, chains.DoubtAbout(variable), marginals_);
    summary.widest = std::max(summary.widest, estimate.half_width());
    summary.disputed += estimate.chains_disagree ? 1 : 0;
    chains.Read(variable, trace);
    for (const std::uint64_t word : trace) words_.push_back(std::bit_cast<Datum>(word));
  }
  return summary;
}

SamplingSummary WorldPacker::AddCopy(const IndexDirectory& directory, SamplingSummary summary,
                                     Pager& pager) {
  const auto copy = [&](const Array& array, std::uint64_t& first, std::uint64_t count,
                        std::vector<Datum>& values) {
    ArrayReader stored(array, &pager);
    const std::uint64_t from = std::exchange(first, values.size());
    Tick(count);
    for (std::uint64_t i = 0; i < count; ++i) values.push_back(stored[from + i]);
  };
  copy(directory.sampled_marginals, summary.first_marginal, kMarginalValues * summary.variables,
       marginals_);
  copy(directory.sampled_worlds, summary.first_word,
       std::uint64_t{summary.variables} * kChains * summary.words, words_);
  return summary;
}

void WorldPacker::Finish(IndexDirectory& directory) const {
  directory.has_doubts = true;
  directory.sampled_marginals = Array::Of(marginals_);
  directory.sampled_worlds = Array::Of(words_);
}

StoredWorlds::Values StoredWorlds::MarginalOf(VariableId variable) {
  const auto place = static_cast<std::uint64_t>(places_[Index(variable)]);
  if (place >= summary_->variables) return {&resampled_, place - summary_->variables};
  return {&marginals_,
          summary_->first_marginal + ((kMarginalValues - (has_doubts_ ? 0 : 1)) * place)};
}

StoredWorlds::Values StoredWorlds::WordsOf(VariableId variable) {
  const auto place = static_cast<std::uint64_t>(places_[Index(variable)]);
  if (place >= summary_->variables)
    return {&resampled_, place - summary_->variables + kMarginalValues};
  return {&words_, summary_->first_word + (place * kChains * summary_->words)};
}

/// The chains of format 2 took a tuple that never moved for certain, with no proof.
MixingDoubt StoredWorlds::DoubtAbout(VariableId variable) {
  const Values marginal = MarginalOf(variable);
  if (has_doubts_) return {!summary_->is_mixed, ToDouble(marginal[4])};
  const double probability = ToDouble(marginal[0]);
  return {!summary_->is_mixed, probability == 0 || probability == 1 ? kInfinity : 0};
}

Estimate StoredWorlds::EstimateOf(VariableId variable) {
  const Values marginal = MarginalOf(variable);
  if (!has_doubts_ && DoubtAbout(variable).log_odds > 0)
    return {ToDouble(marginal[0]), {{0, 1}}, Method::kSampling, true};
  return {ToDouble(marginal[0]),
          {{ToDouble(marginal[1]), ToDouble(marginal[2])}},
          Method::kSampling,
          marginal[3] != 0};
}

void StoredWorlds::Read(VariableId variable, std::span<std::uint64_t> trace) {
  const Values words = WordsOf(variable);
  auto out = trace.begin();
  for (std::size_t chain = 0; chain < kChains; ++chain) {
    for (std::size_t word = 0; word < trace.size() / kChains; ++word)
      *out++ = std::bit_cast<std::uint64_t>(words[(chain * summary_->words) + word]);
  }
}

}  // namespace mvdb
