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
  IndependentTuples tuples(*tuples_, inference, relation);
  context.independence = options_->method == "auto" ? &tuples : nullptr;
  RowUnion all(relation.schema, context);
  all.BeginRule(rule);
  const auto add = [&](Rows& rows) {
    for (const Datum tag : std::exchange(rows.tags, {})) {
      if (tag != 0) doubt_.Include(aggregates.RowOf(tag).doubt);
    }
    if (!rule.is_expected) rows = WithProbabilities(rows, relation, inference);
    rows.lineage.clear();
    all.Add(rows);
  };
  if (relation.schema.is_deep && rule.aggregates.empty()) {
    // Rows that may share their lineage are taken all at once.
    DefinedRelation answers = relation;
    answers.schema.columns.pop_back();
    answers.schema.uncertain = true;
    Rows rows = EvaluateRules(answers, context, lineage);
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
                                 Inference& inference) {
  std::vector<Formula> formulas;
  for (std::size_t row = 0; relation.schema.is_deep && row < rows.size; ++row)
    formulas.push_back(rows.FormulaOf(row));
  Together shared = inference.InTurn(formulas);
  Rows answers{Columns(rows.columns.size() + 1)};
  for (std::size_t row = 0; row < rows.size; ++row) {
    Tick(16);
    const std::optional<Estimate> known =
        relation.schema.is_deep ? shared.Next(row) : LiftedEstimate(rows, row);
    const Estimate estimate =
        known ? *known : Solve(rows.FormulaOf(row), rows.watermark, relation.rules[0], inference);
    doubt_.Include({estimate.method, estimate.chains_disagree, estimate.half_width()});
    if (estimate.probability == 0 && !estimate.interval) continue;
    for (std::size_t i = 0; i < rows.columns.size(); ++i)
      answers.columns[i].push_back(rows.columns[i][row]);
    answers.columns.back().push_back(FromDouble(estimate.probability));
    ++answers.size;
  }
  return answers;
}

Estimate Measurer::Solve(Formula formula, std::uint32_t watermark, const Rule& rule,
                         Inference& inference) const {
  const Estimate begun = inference.Begin(formula, watermark);
  try {
    return Inference::IsUnfinished(begun) ? inference.Finish(formula, begun, watermark) : begun;
  } catch (const Error& error) {
    if (error.code() != ErrorCode::kLimit) throw;
    throw context_->program->source.ErrorAt(
        rule.at, error.code(),
        std::string("a probability here is too hard to compute ") +
            (options_->approximate ? "within the limits. " : "exactly. ") + error.cause());
  }
}

/// Bounds that are above 0 settle it, however hard its probability is.
void Measurer::Check(const Rule& assertion, const Relation& result) {
  const Formula formula = FormulaOfOnly(result);
  Estimate estimate = inference_->Begin(formula);
  if (Inference::IsUnfinished(estimate) && estimate.interval.value_or(std::array{0.0, 0.0})[0] == 0)
    estimate = Solve(formula, 0, assertion, *inference_);
  if (estimate.probability > 0)
    throw context_->program->source.ErrorAt(assertion.at, ErrorCode::kInvalidRule,
                                            assertion.refusal);
  doubt_.Include({estimate.method});
}

}  // namespace mvdb
