#include "engine/answering/measuring.h"

#include <utility>

#include "engine/answering/assuming.h"
#include "query/eval/evaluator.h"

namespace mvdb {
namespace {

Formula FormulaOfOnly(const Relation& relation) {
  return relation.rows == 0 ? Formula::False() : RowLineage(relation, nullptr)[0];
}

}  // namespace

Relation Measurer::Measure(const DefinedRelation& relation) {
  const Rule& rule = relation.rules[0];
  const std::optional<Atom> evidence = rule.measurement.value_or(Measurement()).evidence;
  if (!evidence) return MeasureBy(*inference_, relation);
  helpers_->Require(evidence->relation);
  if (helpers_->LacksLineage(evidence->relation))
    throw context_->program->source.ErrorAt(rule.at, ErrorCode::kLimit,
                                            "the lineage of this evidence is too large");
  const Program& program = *context_->program;
  Inference conditioned(*inference_, *options_);
  AssumeGivens(
      std::array{FormulaOfOnly(*context_->catalog[evidence->relation])},
      std::array{program.relations[evidence->relation - program.first_relation].rules[0].at},
      program.source, conditioned);
  return MeasureBy(conditioned, relation);
}

Relation Measurer::MeasureBy(Inference& inference, const DefinedRelation& relation) {
  const Rule& rule = relation.rules[0];
  Lineage& lineage = inference.solver().lineage();
  AnswerAggregates aggregates(inference);
  EvalContext context = *context_;
  context.aggregate_solver = &aggregates;
  IndependentTuples tuples(helpers_->tuples(), inference, relation);
  context.independence = options_->method == "auto" ? &tuples : nullptr;
  UnionMethod safe_union(relation, *context_, tuples, inference, *helpers_);
  // Those that are found all at once, without joins.
  std::optional<Rows> whole = context.independence != nullptr ? safe_union.AllRows() : std::nullopt;
  if (!whole) helpers_->RequireInputs(relation);
  // Its rows before they are solved.
  const auto answers = [&] {
    DefinedRelation own = relation;
    if (!rule.is_expected) own.schema.columns.pop_back();
    own.schema.uncertain = true;
    return own;
  };
  if (!whole && helpers_->MustDraw(relation))
    whole = helpers_->Draw(answers(), inference, aggregates);
  RowUnion all(relation.schema, context);
  all.BeginRule(rule);
  const auto add = [&](Rows& rows) {
    for (const Datum tag : std::exchange(rows.tags, {})) {
      if (tag == 0) continue;
      doubt_.Include(aggregates.RowOf(tag).doubt);
      for (const auto [low, high] : aggregates.RowOf(tag).intervals)
        widest_mean_ = std::max(widest_mean_, (high - low) / 2);
    }
    if (!rule.is_expected)
      rows = WithProbabilities(rows, relation, inference,
                               context.independence != nullptr ? &safe_union : nullptr);
    rows.lineage.clear();
    all.Add(rows);
  };
  if (whole) {
    add(*whole);
  } else if (relation.schema.is_deep && rule.aggregates.empty()) {
    // Rows that may share their lineage are taken all at once.
    Rows rows = EvaluateRules(answers(), context, lineage);
    rows.watermark = lineage.gate_count();
    add(rows);
  } else {
    StreamRule(relation.schema, FittedPlan(rule, context), context, lineage, std::cref(add));
  }
  if (aggregates.has_left_out()) doubt_.Include({Method::kSampling});
  std::vector<Datum> tags;
  return all.FinishRelation(lineage, tags);
}

Rows Measurer::WithProbabilities(const Rows& rows, const DefinedRelation& relation,
                                 Inference& inference, UnionMethod* safe_union) {
  const bool is_deep = AreDeep(rows, relation.schema);
  std::vector<Formula> formulas;
  for (std::size_t row = 0; is_deep && row < rows.size; ++row)
    formulas.push_back(rows.FormulaOf(row));
  Together shared = inference.InTurn(formulas);
  Rows answers{Columns(rows.columns.size() + 1)};
  for (std::size_t row = 0; row < rows.size; ++row) {
    Tick(16);
    const std::optional<Estimate> known = is_deep ? shared.Next(row) : LiftedEstimate(rows, row);
    Estimate estimate = known ? *known : inference.Begin(rows.FormulaOf(row), rows.watermark);
    if (Inference::IsUnfinished(estimate) && safe_union != nullptr)
      estimate = safe_union->Solve(rows, row).value_or(estimate);
    if (Inference::IsUnfinished(estimate))
      estimate =
          Finish(rows.FormulaOf(row), estimate, rows.watermark, relation.rules[0], inference);
    doubt_.Include({estimate.method, estimate.chains_disagree, estimate.half_width()});
    if (estimate.probability == 0 && !estimate.interval) continue;
    for (std::size_t i = 0; i < rows.columns.size(); ++i)
      answers.columns[i].push_back(rows.columns[i][row]);
    answers.columns.back().push_back(FromDouble(estimate.probability));
    ++answers.size;
  }
  return answers;
}

Estimate Measurer::Finish(Formula formula, Estimate begun, std::uint32_t watermark,
                          const Rule& rule, Inference& inference) const {
  try {
    return inference.Finish(formula, begun, watermark);
  } catch (const Error& error) {
    if (error.code() != ErrorCode::kLimit) throw;
    throw context_->program->source.ErrorAt(
        rule.at, error.code(),
        std::string("a probability here is too hard to compute ") +
            (options_->approximate ? "within the limits. " : "exactly. ") + error.cause());
  }
}

/// Bounds that are above 0 settle it, however hard its probability is.
void Measurer::Check(const DefinedRelation& relation, const Relation& result) {
  const Rule& assertion = relation.rules[0];
  AnswerAggregates aggregates(*inference_);
  const Formula formula = helpers_->MustDraw(relation)
                              ? helpers_->Draw(relation, *inference_, aggregates).FormulaOf(0)
                              : FormulaOfOnly(result);
  Estimate estimate = inference_->Begin(formula);
  if (Inference::IsUnfinished(estimate) && estimate.interval.value_or(std::array{0.0, 0.0})[0] == 0)
    estimate = Finish(formula, estimate, 0, assertion, *inference_);
  if (estimate.probability > 0)
    throw context_->program->source.ErrorAt(assertion.at, errors::kSeveralRows, assertion.refusal);
  doubt_.Include({estimate.method});
}

}  // namespace mvdb
