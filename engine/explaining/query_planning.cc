#include "engine/explaining/query_planning.h"

#include "index/infer/aggregates.h"
#include "index/infer/exact/cost_survey.h"
#include "query/rewrite/strata.h"

namespace mvdb {

namespace {

void ListJoins(std::span<const Step> steps, bool negated, const Rule& rule, Catalog catalog,
               std::vector<PlannedJoin>& joins) {
  const auto add = [&](std::uint32_t number, const char* access,
                       std::span<const std::uint32_t> columns) {
    const Relation& relation = *catalog[number];
    joins.push_back({relation.name, access, {}, negated, relation.rows});
    for (const std::uint32_t column : columns)
      joins.back().columns.push_back(relation.columns[column].name);
  };
  for (const Step& step : steps) {
    if (const auto* probe = step.As<ProbeStep>()) {
      std::vector<std::uint32_t> columns;
      if (probe->key != kNoSlot) columns.push_back(probe->index_column);
      for (const ColumnSlot& narrowed : probe->narrowed) columns.push_back(narrowed.column);
      const char* access =
          !columns.empty() ? "index" : (probe->bounds.empty() ? "scan" : "range scan");
      for (const ColumnBound& bound : probe->bounds) {
        if (std::ranges::count(columns, bound.column) == 0) columns.push_back(bound.column);
      }
      add(probe->relation, access, columns);
    } else if (const auto* search = step.As<SearchStep>()) {
      add(search->relation, "text search", {&search->column, 1});
    } else if (const auto* range = step.As<RangeStep>()) {
      joins.push_back({rule.slot_names[range->range->slot], "range", {}, negated});
    } else if (const auto* exists = step.As<ExistsStep>()) {
      ListJoins(exists->steps, negated || exists->negated, rule, catalog, joins);
    }
  }
}

std::vector<PlannedRule> PlannedRules(QueryExecution& execution, AggregateSolver& solver) {
  const Program& program = execution.program();
  const EvalContext for_answers = execution.AnswerContext(solver);
  std::vector<PlannedRule> rules;
  const auto add = [&](const std::string& head, const Rule& rule, bool is_recursive,
                       const EvalContext& context) {
    if (rule.body.atoms.empty() && rule.body.negations.empty() && rule.body.ranges.empty()) return;
    rules.push_back({head, program.source.PlaceOf(rule.at).line, is_recursive});
    ListJoins(FittedPlan(rule, context).plan().steps, false, rule, context.catalog,
              rules.back().joins);
  };
  const std::vector<bool> needed = NeededHelpers(program);
  for (const Stratum& stratum : program.strata) {
    if (!needed[stratum.begin - program.first_relation]) continue;
    execution.helpers().Require(stratum.begin);
    for (const DefinedRelation& helper : program.RelationsOf(stratum)) {
      for (const Rule& rule : helper.rules)
        add(helper.schema.name, rule, stratum.IsReadBy(rule),
            execution.helpers().ContextFor(stratum));
    }
  }
  for (const DefinedRelation& given : program.givens)
    add("given", given.rules[0], false, execution.helpers().ContextFor({.is_recursive = true}));
  const DefinedRelation& answer = program.relations[program.answer.value_or(0)];
  for (const Rule& rule : answer.rules) add(answer.schema.name, rule, false, for_answers);
  return rules;
}

/// How many there are, and how many of them were planned.
struct Candidates {
  std::uint64_t count = 0;
  std::uint64_t planned = 0;

  void Add(bool is_planned) {
    ++count;
    planned += is_planned ? 1 : 0;
  }
};

/// Plans what QueryExecution and AnswerAggregates would solve, for about a second.
class AnswerSurvey final : public AggregateSolver, private AggregationSurvey {
 public:
  explicit AnswerSurvey(QueryExecution& execution)
      : inference_(&execution.inference()),
        survey_(inference_->solver().context(),
                {execution.options().method, execution.options().approximate}),
        last_resort_(execution.options().approximate ? "approximate" : "refuse") {}

  bool has_steps() const override {
    return spent_ + (start_ ? static_cast<double>(WorkDone() - *start_) : 0) < kStepsPerSecond;
  }

  /// Those with aggregates, whose values are not known until they are solved.
  Candidates groups() const { return groups_; }

  void Add(Formula formula) override {
    Counting([&] {
      Lineage& lineage = inference_->solver().lineage();
      const TemporaryGates temporary(lineage);
      if (inference_->IsEstimated(formula) || inference_->IsSampled({&formula, 1}))
        return costs_["sample"].Add(kInfinity);
      std::vector<Formula> both{formula, inference_->evidence().About(formula)};
      survey_.Add(lineage.And(both), last_resort_, costs_);
    });
  }

  std::optional<Distribution> DistributionOf(const Aggregation& aggregation,
                                             bool /*lists_values*/) override {
    if (inference_->IsSampled(aggregation.terms)) return std::nullopt;
    groups_.Add(has_steps());
    Counting([&] { SurveyAggregation(aggregation, inference_->evidence(), *this); });
    return Distribution::Start(aggregation);
  }

  Formula AnyOf(const Distribution& /*states*/, std::span<const std::size_t> /*indexes*/) override {
    return Formula::True();
  }

  Means MeansOf(const Lists<AggregateTerm>& terms, std::span<const Type> types) override {
    for (const AggregateTerm& term : terms.items) Add(term.formula);
    return {std::vector<double>(terms.size()), std::vector<Datum>(terms.size() / types.size())};
  }

  void AddLifted() { costs_["lifted"].Add(0); }

  std::vector<PlannedMethod> Methods() const {
    std::vector<PlannedMethod> methods;
    for (const auto& [name, cost] : costs_)
      methods.push_back(
          {name, cost.parts, cost.steps < kInfinity ? std::optional(cost.steps) : std::nullopt});
    return methods;
  }

 private:
  /// Does the work if steps are left. Calls may nest.
  void Counting(const std::function<void()>& work) {
    if (!has_steps()) return;
    if (start_) return work();
    start_ = WorkDone();
    work();
    spent_ += static_cast<double>(WorkDone() - *std::exchange(start_, std::nullopt));
  }

  void AddCorrelated(double steps) override {
    costs_[steps < kInfinity ? "eliminate" : "count by gates, else " + last_resort_].Add(steps);
  }
  void AddConvolution(double steps) override { costs_["convolve"].Add(steps); }

  Inference* inference_;
  CostSurvey survey_;
  std::string last_resort_;
  MethodCosts costs_;
  double spent_ = 0;
  std::optional<std::uint64_t> start_;
  Candidates groups_;
};

}  // namespace

QueryPlan PlanQuery(QueryExecution& execution) {
  AnswerSurvey survey(execution);
  Candidates answers;
  execution.ForEachBatch(survey, [&](const Rows& rows) {
    for (std::size_t row = 0; row < rows.size; ++row) {
      answers.Add(survey.has_steps());
      if (LiftedEstimate(rows, row)) {
        survey.AddLifted();
      } else if (!rows.FormulaOf(row).is_constant()) {
        survey.Add(rows.FormulaOf(row));
      }
    }
  });
  const bool is_grouped = survey.groups().count > 0;
  const auto [count, planned] = is_grouped ? survey.groups() : answers;
  QueryPlan plan{execution.heading(),
                 execution.Summarise(count),
                 PlannedRules(execution, survey),
                 survey.Methods(),
                 planned,
                 is_grouped};
  plan.exact = std::ranges::all_of(plan.methods,
                                   [](const PlannedMethod& own) { return own.steps.has_value(); });
  return plan;
}

}  // namespace mvdb
