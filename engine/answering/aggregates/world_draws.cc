#include "engine/answering/aggregates/world_draws.h"

#include <cmath>
#include <numeric>

#include "engine/answering/aggregates/world_batch.h"
#include "query/eval/evaluator.h"
#include "query/joins/key_table.h"

namespace mvdb {
namespace {

double Total(const ByChain& counts) {
  return std::accumulate(counts.begin(), counts.end(), 0.0);
}

void AddTo(ByChain& totals, const ByChain& more) {
  std::ranges::transform(totals, more, totals.begin(), std::plus());
}

/// Student's interval for the means of the chains. A world that is too rare to have been drawn may
/// have any sum, so three of those are allowed for as well.
std::array<double, 2> IntervalOf(const WorldBatch::Sum& sum, const ByChain& worlds) {
  constexpr double kStudent = 2.365;
  static_assert(kChains == 8);
  const double count = Total(worlds);
  const double mean = Total(sum.totals) / count;
  double squares = 0;
  for (std::size_t chain = 0; chain < kChains; ++chain)
    squares += std::pow(sum.totals.at(chain) - (mean * worlds.at(chain)), 2);
  const double half =
      ((kStudent * std::sqrt(squares * kChains / (kChains - 1))) + (3 * sum.reach)) / count;
  return {mean - half, mean + half};
}

class WorldDraws {
 public:
  WorldDraws(const DefinedRelation& relation, const EvalContext& context, Inference& inference,
             const std::function<void(const EvalContext&)>& evaluate_helpers)
      : relation_(&relation),
        rule_(relation.rules.data()),
        context_(&context),
        inference_(&inference),
        estimator_(inference.estimator()),
        evaluate_helpers_(&evaluate_helpers),
        first_aggregate_(rule_->keys.size() + rule_->dependents.size()),
        memory_(*context.budget) {
    for (std::size_t column = 0; column < rule_->head.size(); ++column) {
      if (!IsMean(column)) keys_.push_back(column);
    }
  }

  /// Tuples that are tied to others must be drawn together. Which are needed shows only as the
  /// rules are run, so the draws start again once a batch has met more of them.
  void Draw() {
    constexpr int kMostStarts = 8;
    for (int start = 0; start < kMostStarts; ++start) {
      const std::size_t words = estimator_->WordsForTolerance();
      memory_.Cover(tied_.size() * words * sizeof(WorldSet));
      std::optional<Estimator::Traces> traces = estimator_->TracesOf(tied_, words);
      if (!traces) break;
      traces_ = std::move(*traces);
      if (estimator_->Spend([&](StepBudget steps) { return DrawBatches(steps); })) return;
    }
    throw Error(ErrorCode::kLimit,
                "the lineage of this query is too large, and its tuples are too tied to draw from");
  }

  Rows Finish(AnswerAggregates& aggregates) {
    // A query with an empty head keeps its one answer.
    if (keys_.empty() && !rule_->is_expected && found_.size() == 0) Place({});
    Rows rows{Columns(rule_->head.size(), std::vector<Datum>(found_.size())), found_.size()};
    for (std::size_t row = 0; row < rows.size; ++row) {
      for (std::size_t i = 0; i < keys_.size(); ++i)
        rows.columns[keys_[i]][row] = found_.Key(row)[i];
      if (rule_->is_expected) {
        rows.tags.push_back(aggregates.TagFor(WriteMeans(row, rows)));
        continue;
      }
      rows.lineage.push_back(
          inference_->EstimatedVariable(Summarise({worlds_, sums_[row].totals}, traces_.doubt))
              .bits());
    }
    if (!keys_.empty()) aggregates.NoteLeftOut();
    return rows;
  }

 private:
  bool IsMean(std::size_t column) const {
    return rule_->is_expected && rule_->head[column].index >= first_aggregate_;
  }
  std::size_t width() const { return rule_->is_expected ? rule_->aggregates.size() : 1; }

  WorldSet TraceOf(std::size_t formula, std::size_t batch) const {
    const std::span<const std::uint64_t> words = traces_.words[formula];
    WorldSet worlds;
    for (std::size_t chain = 0; chain < kChains; ++chain)
      worlds |= WorldSet(words[(chain * words.size() / kChains) + batch]) << (64 * chain);
    return worlds;
  }

  WorldSet DrawVariable(VariableId variable, std::size_t batch) {
    WorldSet worlds;
    Tick(256);
    if (inference_->IsIndependent(variable)) {
      const double chance = inference_->solver().variables().Prior(variable).yes.ToDouble();
      for (std::size_t chain = 0; chain < kChains; ++chain)
        worlds = (worlds << 64) | WorldSet(estimator_->Generator().Keep(~0ULL, chance));
      return worlds;
    }
    const auto [entry, is_new] = places_.try_emplace(variable, tied_.size());
    if (is_new) tied_.push_back(Formula::Variable(variable));
    return entry->second < traces_.words.size() ? TraceOf(entry->second, batch) : ~worlds;
  }

  /// False if it has met tuples that were not drawn. Their number is fixed beforehand, or by the
  /// steps.
  bool DrawBatches(StepBudget steps) {
    found_ = KeyTable(keys_.size());
    sums_.clear();
    worlds_ = {};
    Lineage& lineage = inference_->solver().lineage();
    for (std::size_t number = 0; number < traces_.words[0].size() / kChains; ++number) {
      if (Total(worlds_) > 0 && (steps.is_spent() || context_->budget->MustCutShort())) break;
      const WorldSet kept = TraceOf(0, number);
      WorldBatch batch(lineage, *context_->budget, kept,
                       [&](VariableId variable) { return DrawVariable(variable, number); });
      EvalContext context = *context_;
      context.worlds = &batch;
      context.aggregate_solver = &batch;
      context.independence = nullptr;
      (*evaluate_helpers_)(context);
      Count(EvaluateRules(*relation_, context, lineage), batch, kept);
      if (tied_.size() > traces_.words.size()) return false;
    }
    return true;
  }

  /// Returns the sums of the row with these keys.
  std::span<WorldBatch::Sum> Place(std::span<const Datum* const> keys, std::size_t row = 0) {
    const std::uint32_t number = found_.Insert(keys, row);
    sums_.resize(found_.size() * width());
    return std::span(sums_).subspan(number * width(), width());
  }

  void Count(const Rows& rows, WorldBatch& batch, const WorldSet& kept) {
    AddTo(worlds_, WorldBatch::Count(kept));
    std::vector<const Datum*> keys;
    for (const std::size_t column : keys_) keys.push_back(rows.columns[column].data());
    for (std::size_t row = 0; row < rows.size; ++row) {
      if (!rule_->is_expected) {
        const WorldSet worlds = batch.Where(rows.FormulaOf(row)) & kept;
        if (worlds.any()) AddTo(Place(keys, row)[0].totals, WorldBatch::Count(worlds));
        continue;
      }
      const std::span<WorldBatch::Sum> sums = Place(keys, row);
      for (std::size_t i = 0; i < sums.size(); ++i) {
        const WorldBatch::Sum& own = batch.SumsOf(rows.tags[row])[i];
        AddTo(sums[i].totals, own.totals);
        sums[i].reach = std::max(sums[i].reach, own.reach);
      }
    }
    memory_.Cover(BytesOf(traces_.words.items, sums_) + found_.bytes());
  }

  AnswerAggregates::TaggedRow WriteMeans(std::size_t row, Rows& rows) const {
    const std::span sums = std::span(sums_).subspan(row * width(), width());
    AnswerAggregates::TaggedRow inexact{
        {Method::kSampling,
         traces_.doubt && (traces_.doubt->chains_differ || traces_.doubt->log_odds > 0)}};
    for (const WorldBatch::Sum& sum : sums) {
      // Chains that have not mixed say nothing of how far off they are.
      inexact.intervals.push_back(inexact.doubt.chains_disagree ? std::array{-sum.reach, sum.reach}
                                                                : IntervalOf(sum, worlds_));
      const auto [low, high] = inexact.intervals.back();
      if (sum.reach > 0)
        inexact.doubt.widest = std::max(inexact.doubt.widest, (high - low) / 2 / sum.reach);
    }
    for (std::size_t column = 0; column < rows.columns.size(); ++column) {
      if (IsMean(column))
        rows.columns[column][row] = FromDouble(
            Total(sums[rule_->head[column].index - first_aggregate_].totals) / Total(worlds_));
    }
    return inexact;
  }

  const DefinedRelation* relation_;
  const Rule* rule_;
  const EvalContext* context_;
  Inference* inference_;
  Estimator* estimator_;
  const std::function<void(const EvalContext&)>* evaluate_helpers_;
  std::size_t first_aggregate_;
  /// The columns that are not means.
  std::vector<std::size_t> keys_;

  /// After the first, which gives the worlds that meet the evidence, they are variables.
  std::vector<Formula> tied_{Formula::True()};
  boost::unordered_flat_map<VariableId, std::size_t> places_;
  Estimator::Traces traces_;

  ByChain worlds_{};
  KeyTable found_{0};
  /// For each row that was found: one for each mean, or else one for the worlds that have it.
  std::vector<WorldBatch::Sum> sums_;
  Reservation memory_;
};

}  // namespace

Rows DrawRows(const DefinedRelation& relation, const EvalContext& context, Inference& inference,
              AnswerAggregates& aggregates,
              const std::function<void(const EvalContext&)>& evaluate_helpers) {
  if (relation.rules.size() > 1 && std::ranges::any_of(relation.rules, &Rule::is_expected))
    throw context.program->source.ErrorAt(
        relation.rules[1].at, ErrorCode::kLimit,
        "the lineage of this query is too large, and means are drawn only for one rule");
  WorldDraws draws(relation, context, inference, evaluate_helpers);
  draws.Draw();
  return draws.Finish(aggregates);
}

}  // namespace mvdb
