#include "engine/answering/query_execution.h"

#include <fmt/format.h>

#include <algorithm>
#include <chrono>
#include <utility>

#include "base/running/work.h"
#include "base/text/text.h"
#include "config/budgets.h"
#include "config/setting_table.h"
#include "engine/answering/assuming.h"
#include "query/recursion/stratum.h"
#include "query/rewrite/strata.h"
#include "query/typing/parameters.h"

namespace mvdb {

namespace {

InferenceOptions OptionsOf(const Settings& settings, const Request& request) {
  SamplingOptions sampling{static_cast<std::uint64_t>(settings.sample_steps),
                           request.seed.value_or(0), settings.tolerance};
  if (request.sample_steps != 0 || request.tolerance) {
    Settings changed = settings;
    if (request.sample_steps != 0) changed.sample_steps = request.sample_steps;
    changed.tolerance = request.tolerance.value_or(settings.tolerance);
    Validate(changed);
    sampling.steps = static_cast<std::uint64_t>(changed.sample_steps);
    sampling.tolerance = changed.tolerance;
  }
  if (sampling.steps == 0 && request.seed) sampling.steps = tuning.query_chain_steps;
  return {settings.lineage_method, sampling, settings.approximate || request.approximate};
}

}  // namespace

QueryExecution::QueryExecution(const QueryPreparer& preparer, const Settings& settings,
                               const Request& request, Purpose purpose)
    : request_(&request),
      budget_(QueryBudget(settings, request.cancellation, request.timeout_ms)),
      scope_(&budget_),
      options_(OptionsOf(settings, request)),
      prepared_(preparer.Prepare(request)),
      data_(preparer.snapshot(), budget_),
      lineage_(data_.gates),
      inference_(preparer.snapshot().manifest().index, data_.pager, data_, lineage_, budget_,
                 options_),
      aggregates_(inference_),
      context_{&prepared_->program,
               preparer.catalog().first(prepared_->program.first_relation),
               {},
               &data_.texts,
               &data_.pager,
               &budget_},
      helpers_(preparer.snapshot(), context_, inference_,
               {[this](const DefinedRelation& own) { return measurer_.Measure(own); },
                [this](const DefinedRelation& own, const Relation& result) {
                  measurer_.Check(own, result);
                }}) {
  if (!(request.min_probability >= 0 && request.min_probability <= 1)) {
    throw Error(ErrorCode::kUsage, "min_probability must be from 0 to 1");
  }
  if (program().modification && purpose != Purpose::kChange)
    throw program().source.ErrorAt(
        0, ErrorCode::kUsage,
        "this statement changes the database, and a query only reads. Send it to mvdb change, "
        "POST /v1/changes or execute()");
  if (request.timeout_ms < 0) throw Error(ErrorCode::kUsage, "timeout_ms cannot be negative");
  budget_.Backdate(request.waited_ms);
  budget_.Interrupt(request.trial_ms);
  budget_.Poll();
  const std::optional<Listing>& listing = program().listing;
  if (!listing || !listing->is_certain) least_probability_ = request.min_probability;
  if (!listing || !listing->is_ordered()) likeliest_ = request.limit;
  BindConstants();
  context_.cluster_solver = &clusters_;
  context_.query_threads =
      settings.query_threads > 0 ? static_cast<unsigned>(settings.query_threads) : ~0U;
  helpers_.EvaluateForEvidence();
  AssumeEvidence();
  if (purpose == Purpose::kWorlds) return;
  clusters_.SettleEvidence();
  const bool needs_lineage = purpose == Purpose::kLineage;
  if (needs_lineage) aggregates_.KeepTerms();
  helpers_.EvaluateForAnswer(
      {!needs_lineage && options_.method == "auto", !needs_lineage && options_.approximate});
}

/// A remembered program holds the parameters of the request that it was first prepared for.
void QueryExecution::BindConstants() {
  const Program& program = prepared_->program;
  auto parameter = program.parameters.begin();
  std::optional<Datum> now;
  constants_.reserve(program.constants.size());
  for (const Value& constant : program.constants) {
    const bool is_parameter =
        parameter != program.parameters.end() && parameter->constant == constants_.size();
    const Program::ParameterUse* use = is_parameter ? &*parameter++ : nullptr;
    if (use == nullptr) {
      constants_.push_back(InternValue(constant, data_.texts));
    } else if (use->name == kNowParameter) {
      constants_.push_back(
          now ? *now
              : now.emplace(std::chrono::duration_cast<std::chrono::microseconds>(
                                std::chrono::system_clock::now().time_since_epoch())
                                .count()));
    } else {
      const Value& value = request_->params.at(use->name);
      constants_.push_back(use->type ? ConvertedParameter(*use, value, program.source)
                                     : InternValue(value, data_.texts));
    }
  }
  context_.constants = constants_;
}

void QueryExecution::AssumeEvidence() {
  const Program& program = prepared_->program;
  if (program.givens.empty()) return;

  std::vector<std::size_t> places;
  for (const DefinedRelation& given : program.givens) {
    const Rows rows = EvaluateRules(given, context_, lineage_);
    givens_.push_back(rows.size == 0 ? Formula::False() : rows.FormulaOf(0));
    places.push_back(given.rules[0].at);
  }
  AssumeGivens(givens_, places, program.source, inference_);
}

Summary QueryExecution::Summarise(std::uint64_t count) const {
  Summary summary{count, exact_};
  for (const std::string& warning : prepared_->warnings) AddWarning(summary, warning);
  if (inference_.links().has_left_out() || aggregates_.has_left_out()) {
    summary.exact = false;
    AddWarning(summary, "rows that hold in none of the sampled worlds are left out");
  }
  if (const AnswerAggregates::Doubt& doubt = measurer_.doubt(); doubt.method != Method::kExact) {
    summary.exact = false;
    AddWarning(
        summary,
        fmt::format("the rows rest on {} that are approximate, each within {:.2g}; a "
                    "SELECT without probability() or expected(...) gives each answer an interval",
                    measurer_.widest_mean() > 0 ? "means" : "probabilities",
                    std::max(doubt.widest, measurer_.widest_mean())));
  }
  if (has_disputed_answer_ || measurer_.doubt().chains_disagree) {
    AddWarning(
        summary,
        "the sampler did not mix on some answers: its chains disagree or never moved, so go by "
        "the wide intervals and not by the estimates; more sample_steps, or a rebuild with more "
        "sampling_time_ms, may help");
  }
  if (budget_.was_cut_short()) {
    AddWarning(summary,
               "the time limit was nearly reached, so the approximation was cut short, and another "
               "run may differ; raise query_timeout_ms");
  }
  if (widest_ > options_.sampling.tolerance) {
    AddWarning(
        summary,
        fmt::format(
            "some intervals are wider than the tolerance of {}, up to a half-width of {:.2g}; {}",
            options_.sampling.tolerance, widest_,
            inference_.needs_chains() ? "raise sample_steps, or the build's sampling_time_ms"
                                      : "raise query_timeout_ms"));
  }
  return summary;
}

bool QueryExecution::has_means() const {
  return std::ranges::any_of(answer().rules, &Rule::is_expected);
}

EvalContext QueryExecution::AnswerContext(AggregateSolver& aggregate_solver) {
  EvalContext context = context_;
  context.aggregate_solver = &aggregate_solver;
  if (helpers_.may_lift() && !answer_tuples_)
    answer_tuples_.emplace(helpers_.tuples(), inference_, answer());
  if (answer_tuples_) context.independence = &*answer_tuples_;
  return context;
}

Rows QueryExecution::AnswerRows() {
  aggregates_.KeepLineage();
  helpers_.RequireInputs(answer());
  Rows rows = EvaluateRules(answer(), AnswerContext(aggregates_), lineage_);
  rows.watermark = lineage_.gate_count();
  return rows;
}

double QueryExecution::Floor() const {
  const bool is_full = likeliest_ && best_.size() == *likeliest_;
  return std::max(least_probability_, is_full ? (best_.empty() ? kInfinity : best_.top()) : 0);
}

Estimate QueryExecution::Finish(Formula formula, Estimate begun, std::uint32_t watermark,
                                const std::vector<Value>& values) {
  if (pause_) pause_();
  // A query with an empty head keeps its one answer.
  const double floor = values.empty() ? 0 : Floor();
  try {
    return (*begun.interval)[1] < floor ? begun
                                        : inference_.Finish(formula, begun, watermark, floor);
  } catch (const Error& error) {
    if (error.code() != ErrorCode::kLimit && error.code() != ErrorCode::kTimeout) throw;
    const BudgetScope spent(nullptr);
    const bool is_late = error.code() == ErrorCode::kTimeout;
    throw error.WithCause(
        fmt::format("the answer {} is too hard to compute {}. {}{}",
                    Printable(TupleLiteral(program().listing ? "" : answer().schema.name, values,
                                           answer().schema.columns)),
                    is_late ? "in time" : (options_.approximate ? "within the limits" : "exactly"),
                    is_late && !options_.approximate
                        ? "With --approximate it gets an interval in time. The cause: "
                        : "",
                    error.cause()));
  }
}

bool QueryExecution::Accept(const Estimate& estimate, Answer& next) {
  next.probability = estimate.probability;
  next.interval = estimate.interval;
  next.method = std::max(estimate.method, measurer_.doubt().method);
  // What the chains never saw may still be possible.
  const bool is_answer =
      (next.probability > 0 || next.interval) && next.probability >= least_probability_;
  const bool is_ruled_out = estimate.method == Method::kBounds &&
                            (*estimate.interval)[1] < Floor() && !answer().schema.columns.empty();
  if (is_ruled_out) return false;
  exact_ = exact_ && !estimate.interval;
  has_disputed_answer_ = has_disputed_answer_ || estimate.chains_disagree;
  if (!estimate.chains_disagree && (next.probability >= Floor() || answer().schema.columns.empty()))
    widest_ = std::max(widest_, estimate.half_width());
  if (is_answer && likeliest_ && next.probability >= Floor()) {
    best_.push(next.probability);
    if (best_.size() > *likeliest_) best_.pop();
  }
  return is_answer;
}

bool QueryExecution::Solve(const Rows& rows, std::size_t row, Answer& next,
                           std::vector<Deferred>* deferred, std::optional<Estimate> known) {
  data_.gates.Trim();
  const Formula formula = rows.FormulaOf(row);
  Estimate estimate = known ? *known : inference_.Begin(formula, rows.watermark);
  if (Inference::IsUnfinished(estimate) && safe_union_)
    estimate = safe_union_->Solve(rows, row).value_or(estimate);
  if (Inference::IsUnfinished(estimate)) {
    ReadValues(rows, row, next.values);
    if (deferred != nullptr && (*estimate.interval)[1] >= Floor()) {
      deferred->push_back({next.values, estimate, CircuitCutter().Cut(lineage_, {&formula, 1})});
      return false;
    }
    estimate = Finish(formula, estimate, rows.watermark, next.values);
  }
  if (!Accept(estimate, next)) return false;
  if (!program().listing) ReadValues(rows, row, next.values);
  next.value_intervals.clear();
  if (!rows.tags.empty() && rows.tags[row] != 0) AddDoubt(aggregates_.RowOf(rows.tags[row]), next);
  return true;
}

void QueryExecution::AddDoubt(const AnswerAggregates::TaggedRow& row, Answer& next) {
  const auto& [doubt, intervals, terms] = row;
  if (doubt.method == Method::kExact) return;
  exact_ = false;
  has_disputed_answer_ = has_disputed_answer_ || doubt.chains_disagree;
  if (!doubt.chains_disagree) widest_ = std::max(widest_, doubt.widest);
  next.method = doubt.method;
  for (const std::optional<std::size_t> mean : MeansByColumn())
    next.value_intervals.push_back(mean ? std::optional(intervals.at(*mean)) : std::nullopt);
}

std::vector<std::optional<std::size_t>> QueryExecution::MeansByColumn() const {
  const Rule& rule = *std::ranges::find_if(answer().rules, &Rule::is_expected);
  const std::size_t first = rule.keys.size() + rule.dependents.size();
  std::vector<std::optional<std::size_t>> means;
  for (const Expr& term : rule.head)
    means.push_back(term.index < first ? std::nullopt : std::optional(term.index - first));
  return means;
}

QueryExecution::Mean QueryExecution::FirstMeanOf(const Rows& rows, std::size_t row) const {
  const std::vector<std::optional<std::size_t>> means = MeansByColumn();
  const auto first = std::ranges::find_if(means, [](auto mean) { return mean.has_value(); });
  Mean mean{static_cast<std::size_t>(first - means.begin())};
  if (!rows.tags.empty() && rows.tags[row] != 0)
    mean.terms = aggregates_.RowOf(rows.tags[row]).terms[first->value()];
  return mean;
}

void QueryExecution::ReadValues(const Rows& rows, std::size_t row, std::vector<Value>& values) {
  const std::vector<Column>& columns = answer().schema.columns;
  values.resize(columns.size());
  for (std::size_t i = 0; i < columns.size(); ++i)
    values[i] = ToValue(rows.columns[i][row], columns[i].type, data_.texts);
}

void QueryExecution::ForEachBatch(AggregateSolver& aggregate_solver,
                                  const std::function<void(const Rows&)>& visit) {
  const Relation& schema = answer().schema;
  const Rule& rule = answer().rules[0];
  const EvalContext context = AnswerContext(aggregate_solver);
  if (answer_tuples_) {
    safe_union_.emplace(answer(), context_, *answer_tuples_, inference_, helpers_,
                        prepared_->plan ? std::optional(prepared_->plan->cost) : std::nullopt);
    if (const std::optional<Rows> rows = safe_union_->AllRows()) return visit(*rows);
  }
  helpers_.RequireInputs(answer());
  if (helpers_.MustDraw(answer())) return visit(helpers_.Draw(answer(), inference_, aggregates_));
  // Rows that may share their lineage are taken all at once.
  if (answer().rules.size() > 1 || (schema.is_deep && rule.aggregates.empty())) {
    visit(AnswerRows());
  } else {
    StreamRule(schema, FittedPlan(rule, context, prepared_->plan ? &*prepared_->plan : nullptr),
               context, lineage_, visit);
  }
}

std::optional<AnswerListing> QueryExecution::ListingFor(std::optional<std::uint64_t> limit,
                                                        AnswerListing::Sink sink) const {
  const std::optional<Listing>& listing = program().listing;
  if (!listing) return std::nullopt;
  return std::optional<AnswerListing>(std::in_place, *listing, answer().schema.columns.size(),
                                      context_, limit, std::move(sink));
}

void QueryExecution::SolveAnswers(
    std::vector<Deferred>* deferred,
    const std::function<void(const Rows&, std::size_t, Answer&)>& emit) {
  Answer next;
  const auto solve = [&](const Rows& rows) {
    const bool is_deep = AreDeep(rows, answer().schema);
    std::vector<Formula> formulas;
    for (std::size_t row = 0; is_deep && row < rows.size; ++row)
      formulas.push_back(rows.FormulaOf(row));
    Together shared = inference_.InTurn(formulas);
    constexpr double kStepsPerBatch = 1 << 18;
    StepBudget steps(kStepsPerBatch);
    for (std::size_t row = 0; row < rows.size; ++row) {
      Tick(16);
      if (Solve(rows, row, next, deferred,
                is_deep ? shared.Next(row) : LiftedEstimate(rows, row)) ||
          (rows.columns.empty() && !program().listing))
        emit(rows, row, next);
      if (!pause_ || (!steps.is_spent() && row + 1 < rows.size)) continue;
      pause_();
      steps = StepBudget(kStepsPerBatch);
    }
  };
  ForEachBatch(aggregates_, std::cref(solve));
}

/// A limit without an order ends the joins early.
void QueryExecution::ListAnswers(AnswerListing& listing) {
  struct Enough {};
  try {
    SolveAnswers(nullptr, [&](const Rows& rows, std::size_t row, Answer& next) {
      if (!listing.Add(rows, row, next)) throw Enough();
    });
  } catch (const Enough&) {
    return;
  }
  listing.Finish();
}

void QueryExecution::ForEachAnswer(const std::function<void(Answer&)>& emit,
                                   std::function<void()> pause) {
  pause_ = std::move(pause);
  if (auto listing = ListingFor(request_->limit, [&](Answer& shown, std::size_t) { emit(shown); }))
    return ListAnswers(*listing);
  Answer next;
  if (answer().schema.columns.empty()) {
    SolveAnswers(nullptr, [&](const Rows&, std::size_t, Answer& only) { next = only; });
    return emit(next);
  }
  // Under a limit, the hard answers wait until the easy ones have had their chance to rule them
  // out.
  std::vector<Deferred> deferred;
  SolveAnswers(likeliest_ ? &deferred : nullptr,
               [&](const Rows&, std::size_t, Answer& solved) { emit(solved); });
  std::ranges::stable_sort(deferred, std::greater(),
                           [](const Deferred& hard) { return (*hard.bounds.interval)[1]; });
  for (Deferred& hard : deferred) {
    next.values = std::move(hard.values);
    if (Accept(Finish(Paste(hard.lineage, lineage_), hard.bounds, 0, next.values), next))
      emit(next);
  }
}

}  // namespace mvdb
