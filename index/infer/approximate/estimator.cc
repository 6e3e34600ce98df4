#include "index/infer/approximate/estimator.h"

#include <algorithm>
#include <bit>
#include <map>
#include <numeric>
#include <set>

#include "index/infer/approximate/rare_event.h"
#include "index/infer/approximate/stages.h"

namespace mvdb {
namespace {

constexpr std::size_t kAllWords = ~std::size_t{0};

}  // namespace

Estimate Summarise(const Hits& counts, const std::optional<MixingDoubt>& doubt) {
  const auto total = [](const ByChain& own) {
    return std::accumulate(own.begin(), own.end(), 0.0);
  };
  return doubt ? counts.Summarise(*doubt)
               : Binomial(total(counts.hits), total(counts.totals), 0.05);
}

Estimator::Estimator(Evidence& evidence, SamplingOptions options)
    : evidence_(&evidence),
      solver_(&evidence.solver()),
      sampler_(solver_->index(), solver_->variables(), solver_->lineage(), options,
               solver_->budget()),
      pool_(tuning.draw_share * solver_->budget().steps()),
      tolerance_(options.tolerance),
      seed_(options.seed) {}

Estimator::Filter* Estimator::FilterOf(VariableId variable) {
  if (filter_of_.empty()) return nullptr;
  const auto found = filter_of_.find(solver_->splitter().ComponentOf(variable));
  return found == filter_of_.end() ? nullptr : found->second;
}

/// Variables with different keys are independent given all the evidence.
ComponentId Estimator::KeyOf(VariableId variable) {
  if (const Filter* filter = FilterOf(variable)) return ComponentFor(filter);
  return sampler_.Covers(variable) ? ComponentFor(&sampler_.WorldsOf(variable))
                                   : evidence_->KeyOf(variable);
}

bool Estimator::KeepsEnough(Filter& filter) {
  WorldStream stream({&filter.formula, 1}, *evidence_, sampler_, kAllWords);
  if (!stream.can_draw()) return false;
  const std::size_t words = stream.has_chains() ? stream.words() : kFirstWords;
  double total = 0;
  for (std::size_t chain = 0; chain < kChains; ++chain) {
    const double before = total;
    for (std::size_t word = 0; word < words; ++word) {
      stream.Next(chain, word, Generator());
      total += std::popcount(stream[0]);
      if (!stream.has_draws()) filter.kept.push_back(stream[0]);
    }
    if (total == before) return false;
  }
  filter.doubt = stream.doubt();
  const auto all = static_cast<double>(64 * kChains * words);
  return total >= (stream.has_chains() ? std::min(tuning.kept_worlds, all / 2) : all / 64);
}

bool Estimator::Assume(Formula evidence, std::span<const VariableId> variables) {
  const bool may_filter =
      sampler_.reads_stored_worlds() || std::ranges::none_of(variables, [&](VariableId variable) {
        return sampler_.Covers(variable);
      });
  Filter filter{evidence};
  if (!may_filter || !KeepsEnough(filter))
    return sampler_.Assume(solver_->splitter().Conjuncts(evidence), variables);
  filters_.push_back(std::move(filter));
  for (const VariableId variable : variables)
    filter_of_[solver_->splitter().ComponentOf(variable)] = &filters_.back();
  return true;
}

std::vector<ChainSet*> Estimator::AllChains() {
  for (const Filter& filter : filters_)
    sampler_.Assume(solver_->splitter().Conjuncts(filter.formula),
                    Support(solver_->lineage(), filter.formula));
  filter_of_.clear();
  filters_.clear();
  return sampler_.AllChains();
}

/// The independent conjuncts that are cheap to solve are taken out first.
std::optional<Estimate> Estimator::EstimateOf(Formula formula, std::uint32_t watermark,
                                              unsigned depth) {
  if (!formula.is_gate() || depth > tuning.bound_depth) return EstimateWhole(formula);
  if (const auto known = known_.find(formula.bits()); known != known_.end()) return known->second;
  Lineage& lineage = solver_->lineage();
  const Lists<Formula> parts =
      solver_->splitter().Split(solver_->splitter().Conjuncts(formula.Positive()),
                                [&](VariableId variable) { return KeyOf(variable); });
  Mass solved{Scaled::One(), {}};
  std::vector<Formula> rest;
  for (std::size_t i = 0; parts.size() > 1 && i < parts.size(); ++i) {
    std::vector<Formula> conjuncts(parts[i].begin(), parts[i].end());
    const Formula part = lineage.And(conjuncts);
    const bool is_covered = std::ranges::any_of(
        Support(lineage, part), [&](VariableId variable) { return Covers(variable); });
    const std::optional<Mass> mass = is_covered || known_.contains(part.bits())
                                         ? std::nullopt
                                         : evidence_->Solve(part, Effort::Low());
    mass ? void(solved = Both(solved, *mass)) : rest.push_back(part);
  }
  std::optional<Estimate> estimate;
  if (parts.size() == 1 || rest.size() == parts.size()) {
    estimate = EstimateWhole(formula);
  } else if (rest.empty() || solved.yes.is_zero()) {
    estimate = Estimate{(formula.negated() ? solved.no : solved.yes).ToDouble()};
  } else if ((estimate = EstimateOf(lineage.And(rest).NegatedIf(formula.negated()), watermark,
                                    depth + 1))) {
    estimate =
        estimate->Mapped(formula.negated() ? solved.no.ToDouble() : 0, solved.yes.ToDouble());
  }
  if (estimate && formula.index() < watermark) known_[formula.bits()] = *estimate;
  return estimate;
}

std::optional<Estimate> Estimator::EstimateWhole(Formula formula) {
  if (!formula.is_gate() && FilterOf(formula.variable()) == nullptr &&
      sampler_.Covers(formula.variable())) {
    const Estimate stored = sampler_.WorldsOf(formula.variable()).EstimateOf(formula.variable());
    return formula.negated() ? stored.Mapped(1, -1) : stored;
  }
  FilteredStream filtered;
  if (!Open({formula}, filtered)) return std::nullopt;
  WorldStream& stream = *filtered.stream;
  if (!stream.has_chains())
    return pool_.Spend(
        [&](StepBudget steps) { return ByDraws(formula, stream, !filtered.is_filtered, steps); });
  Hits counts;
  const MixingDoubt doubt = ForEachWord(filtered, [&](std::size_t chain, std::uint64_t kept) {
    counts.totals.at(chain) += std::popcount(kept);
    counts.hits.at(chain) += std::popcount(kept & stream[0]);
  });
  return counts.Summarise(doubt);
}

bool Estimator::Open(std::vector<Formula> formulas, FilteredStream& filtered) {
  Lineage& lineage = solver_->lineage();
  std::vector<Formula> demands;
  std::set<const Filter*> seen{nullptr};
  std::size_t& most_words = filtered.most_words;
  const std::vector<VariableId> variables = Support(lineage, formulas);
  for (const VariableId variable : variables) {
    const Filter* filter = FilterOf(variable);
    if (!seen.insert(filter).second) continue;
    filter->kept.empty() ? demands.push_back(filter->formula) : filtered.masks.push_back(filter);
    if (!filter->kept.empty()) most_words = std::min(most_words, filter->kept.size() / kChains);
  }
  filtered.is_filtered = seen.size() > 1;
  filtered.demand = formulas.size();
  formulas.push_back(lineage.And(demands));
  return pool_.Spend([&](StepBudget) {
    if (filtered.stream.emplace(formulas, *evidence_, sampler_, most_words).can_draw()) return true;
    // Evidence that is easy to solve may still be hard to draw under. It then filters the draws
    // too.
    filtered.is_filtered = true;
    formulas.back() = lineage.And(formulas.back(), evidence_->About(variables));
    return filtered.stream.emplace(formulas, *evidence_, sampler_, most_words, false).can_draw();
  });
}

MixingDoubt Estimator::ForEachWord(FilteredStream& filtered,
                                   const std::function<void(std::size_t, std::uint64_t)>& visit) {
  WorldStream& stream = *filtered.stream;
  for (std::size_t chain = 0; chain < kChains; ++chain) {
    for (std::size_t word = 0; word < stream.words(); ++word) {
      stream.Next(chain, word, Generator());
      std::uint64_t kept = stream[filtered.demand];
      for (const Filter* mask : filtered.masks)
        kept &= mask->kept[(chain * mask->kept.size() / kChains) + word];
      visit(chain, kept);
    }
  }
  MixingDoubt doubt = stream.doubt();
  for (const Filter* mask : filtered.masks) doubt += mask->doubt;
  return doubt;
}

std::optional<Estimator::Histogram> Estimator::HistogramOf(const Aggregation& aggregation) {
  const TemporaryGates temporary(solver_->lineage());
  const bool has_chains = std::ranges::any_of(Support(solver_->lineage(), aggregation.terms),
                                              [&](VariableId own) { return sampler_.Covers(own); });
  FilteredStream filtered{.most_words = has_chains ? kAllWords : WordsForTolerance()};
  if (!Open(aggregation.terms, filtered)) return std::nullopt;
  using State = std::vector<Aggregation::Amount>;
  std::map<State, ByChain> hits;
  Histogram histogram{Distribution(aggregation)};
  std::vector<State> states(64);
  histogram.doubt = ForEachWord(filtered, [&](std::size_t chain, std::uint64_t kept) {
    for (State& state : states) state.assign(aggregation.parts.size(), 0);
    for (std::size_t term = 0; term < aggregation.terms.size(); ++term) {
      const std::span<const Aggregation::Amount> amounts = aggregation.AmountsOf(term);
      for (std::uint64_t lanes = (*filtered.stream)[term] & kept; lanes != 0; lanes &= lanes - 1) {
        Tick();
        State& state = states[static_cast<std::size_t>(std::countr_zero(lanes))];
        for (std::size_t part = 0; part < state.size(); ++part)
          state[part] = aggregation.parts[part].Combine(state[part], amounts[part]);
      }
    }
    for (; kept != 0; kept &= kept - 1) {
      ++hits[states[static_cast<std::size_t>(std::countr_zero(kept))]].at(chain);
      ++histogram.totals.at(chain);
    }
  });
  if (!filtered.stream->has_chains()) histogram.doubt.reset();
  for (const auto& [state, counts] : hits) {
    histogram.states.Append(state, Scaled::One());
    histogram.hits.push_back(counts);
  }
  return hits.empty() ? std::nullopt : std::optional(std::move(histogram));
}

std::size_t Estimator::WordsForTolerance() const {
  constexpr double kMostWorlds = 1 << 22;
  const double worlds =
      std::min(kMostWorlds, 1.1 * std::pow(NormalQuantile(0.05) / (2 * tolerance_), 2));
  return 1 + static_cast<std::size_t>(worlds / (64 * kChains));
}

std::optional<Estimator::Traces> Estimator::TracesOf(std::span<const Formula> formulas,
                                                     std::size_t words_of_chain) {
  const TemporaryGates temporary(solver_->lineage());
  FilteredStream filtered{.most_words = words_of_chain};
  if (!Open({formulas.begin(), formulas.end()}, filtered)) return std::nullopt;
  const std::size_t length = kChains * filtered.stream->words();
  Traces traces;
  traces.words.items.resize(formulas.size() * length);
  for (std::size_t i = 1; i <= formulas.size(); ++i)
    traces.words.ends.push_back(static_cast<std::uint32_t>(i * length));
  std::size_t word = 0;
  traces.doubt = ForEachWord(filtered, [&](std::size_t /*chain*/, std::uint64_t kept) {
    traces.count += std::popcount(kept);
    for (std::size_t i = 0; i < formulas.size(); ++i)
      traces.words.items[(i * length) + word] = (*filtered.stream)[i] & kept;
    ++word;
  });
  if (!filtered.stream->has_chains()) traces.doubt.reset();
  return traces.count > 0 ? std::optional(std::move(traces)) : std::nullopt;
}

Estimate Estimator::ByDraws(Formula formula, WorldStream& stream, bool may_be_rare,
                            StepBudget steps) {
  const auto may_go_on = [&] { return !steps.is_spent() && !solver_->budget().MustCutShort(); };
  return DrawInStages(tolerance_, kStepsPerSecond / 4, [&](std::size_t goal, double risk) -> Stage {
    double hits = 0;
    double total = 0;
    std::size_t words = 0;
    for (; words < goal && (words < 2 || may_go_on()); ++words) {
      stream.Next(0, 0, Generator());
      total += std::popcount(stream[1]);
      hits += std::popcount(stream[0] & stream[1]);
    }
    const Estimate estimate = Binomial(hits, total, risk);
    if (words == goal && std::exchange(may_be_rare, false) &&
        estimate.probability < tuning.rare_event) {
      if (const std::optional<Estimate> rare =
              EstimateRare(formula, *evidence_, tolerance_, steps, Generator()))
        return {*rare, false};
    }
    return {estimate, words == goal};
  });
}

}  // namespace mvdb
