#pragma once

#include <list>

#include "base/aggregates/aggregation.h"
#include "index/infer/approximate/world_stream.h"

namespace mvdb {

/// For worlds whose number did not depend on the hits. There is no `doubt` if they were independent
/// draws.
Estimate Summarise(const Hits& counts, const std::optional<MixingDoubt>& doubt);

/// Estimates what is not solved exactly: formulas over sampled partitions, formulas that are too
/// hard, and formulas under evidence of either kind. For one thread.
///
/// Such evidence is a *filter* on worlds while enough of them meet it, and otherwise goes to
/// chains.
class Estimator {
 public:
  Estimator(Evidence& evidence, SamplingOptions options);

  /// Whether whatever reads the variable must be estimated.
  bool Covers(VariableId variable) {
    return FilterOf(variable) != nullptr || sampler_.Covers(variable);
  }

  /// Takes in one independent part of the evidence, over `variables`. False if it holds in no
  /// world. Its gates must last.
  bool Assume(Formula evidence, std::span<const VariableId> variables);

  /// The gates below `watermark` keep their meaning from call to call. Nothing if its
  /// exact partitions are too tied to draw from.
  std::optional<Estimate> EstimateOf(Formula formula, std::uint32_t watermark, unsigned depth = 0);

  /// The states that an aggregation has in the worlds of the chains.
  struct Histogram {
    Distribution states;
    /// Beside the states.
    std::vector<ByChain> hits;
    ByChain totals{};
    /// Nothing if all the worlds are independent draws.
    std::optional<MixingDoubt> doubt;
  };
  /// Nothing unless the terms that chains do not give can be drawn.
  std::optional<Histogram> HistogramOf(const Aggregation& aggregation);
  /// Some worlds under the evidence, but no more than the chains have.
  struct Traces {
    /// By formula, a bit for each world in which it holds.
    Lists<std::uint64_t> words;
    double count = 0;
    /// As in a Histogram. Each chain has an equal stretch of the words all the same.
    std::optional<MixingDoubt> doubt;
  };
  /// Nothing if the exact partitions are too tied to draw from.
  std::optional<Traces> TracesOf(std::span<const Formula> formulas, std::size_t words_of_chain = 4);
  /// So many words of independent draws for each chain give any probability within the tolerance.
  std::size_t WordsForTolerance() const;
  Random& Generator() { return random_ ? *random_ : random_.emplace(seed_); }
  /// As StepPool::Spend, from the steps that draws may take.
  auto Spend(auto attempt) { return pool_.Spend(attempt); }
  /// As in LinkedWorlds. The block is covered.
  std::vector<std::uint32_t> SeenWith(const Link& link) {
    return sampler_.WorldsOf(link.example).SeenWith(link.block, link.first);
  }

  /// Whether the draws so far have left steps for more that are not strictly needed.
  bool has_steps() const { return pool_.NextShare() > tuning.negligible_steps; }

  /// Every variable that this covers is in one of these.
  std::vector<ChainSet*> AllChains();

 private:
  struct Filter {
    Formula formula;
    /// If all its variables are sampled: the worlds that meet it, chain after chain.
    std::vector<std::uint64_t> kept;
    MixingDoubt doubt;
  };

  /// Worlds for some formulas, and after those a formula for the filters that must be drawn too.
  struct FilteredStream {
    std::optional<WorldStream> stream;
    std::size_t demand = 0;
    /// The filters whose worlds are known.
    std::vector<const Filter*> masks;
    bool is_filtered = false;
    /// Of each chain.
    std::size_t most_words = ~std::size_t{0};
  };

  /// False if the exact partitions are too tied to draw from.
  bool Open(std::vector<Formula> formulas, FilteredStream& filtered);
  /// Calls `visit(chain, kept)` for each word of the chains, with the worlds that meet the
  /// evidence.
  MixingDoubt ForEachWord(FilteredStream& filtered,
                          const std::function<void(std::size_t, std::uint64_t)>& visit);
  Filter* FilterOf(VariableId variable);
  ComponentId KeyOf(VariableId variable);
  bool KeepsEnough(Filter& filter);
  std::optional<Estimate> EstimateWhole(Formula formula);
  Estimate ByDraws(Formula formula, WorldStream& stream, bool may_be_rare, StepBudget steps);

  Evidence* evidence_;
  Solver* solver_;
  Sampler sampler_;
  StepPool pool_;
  double tolerance_;
  std::uint64_t seed_;
  /// Seeding takes longer than reading a stored marginal.
  std::optional<Random> random_;
  std::list<Filter> filters_;
  boost::unordered_flat_map<ComponentId, Filter*> filter_of_;
  /// By the bits of a formula whose gates last.
  boost::unordered_flat_map<std::uint32_t, Estimate> known_;
};

}  // namespace mvdb
