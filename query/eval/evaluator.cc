#include "query/eval/evaluator.h"

#include <algorithm>
#include <utility>

#include "base/running/parallel.h"
#include "base/text/unicode.h"
#include "config/tuning.h"
#include "query/clusters/cluster_rows.h"
#include "query/eval/early_groups.h"
#include "query/eval/lifted_run.h"
#include "query/eval/means_apart.h"
#include "query/joins/event.h"
#include "query/rows/ordering.h"
#include "query/rows/row_union.h"
#include "query/weights/weight_tracer.h"
#include "query/weights/weights.h"

namespace mvdb {
namespace {

void ExecutePlan(const Relation& schema, const Plan& plan, Workspace& workspace,
                 const Morsel* morsel, const RowSink& sink, bool drop_gates) {
  Grouper grouper(schema, plan, workspace, sink, drop_gates);
  Batch start{Columns(plan.slot_count), 1};
  Pipeline(plan.steps, workspace, grouper, morsel).Push(start);
  grouper.Finish();
}

void EvaluateRule(const Relation& schema, const FittedPlan& fitted, const EvalContext& context,
                  Lineage& lineage, const RowSink& sink) {
  const Rule& rule = fitted.rule();
  const Plan& plan = fitted.plan();
  if (plan.lifted)
    return RunLifted(rule, plan, context, lineage, [&](Rows& rows) {
      for (Datum& cell : rows.lineage) cell = context.independence->FormulaOf(Event(cell)).bits();
      sink(rows);
    });
  FailureJudge judge(rule, context);
  Workspace workspace(context, rule, plan.slot_count, lineage, &judge);
  // Enough to even out skew. It ignores the number of threads, so that every result does.
  constexpr std::uint64_t kMostMorsels = 512;
  const std::vector<Morsel> morsels =
      !plan.parallel || context.pager != nullptr
          ? std::vector<Morsel>()
          : CutMorsels(plan, workspace, [](std::uint64_t rows) {
              return std::max(tuning.morsel_rows, rows / kMostMorsels);
            });
  if (morsels.empty()) return ExecutePlan(schema, plan, workspace, nullptr, sink, false);

  struct Share {
    Lineage lineage;
    std::vector<Rows> parts;
  };
  const GateNumbers earlier(lineage.gate_count());
  workspace.JudgeFailures();
  ParallelMap(
      context.threads, morsels.size(),
      [&](std::size_t i, unsigned) {
        context.budget->Poll();
        Share share{Lineage(earlier)};
        Workspace own(context, rule, plan.slot_count, share.lineage, &judge);
        ExecutePlan(
            schema, plan, own, &morsels[i],
            [&](Rows& rows) { share.parts.push_back(std::move(rows)); }, false);
        return share;
      },
      [&](Share share) {
        const GateShift shift = lineage.Absorb(share.lineage);
        for (Rows& rows : share.parts) {
          for (Datum& bits : rows.lineage)
            bits = shift(Formula::FromBits(static_cast<std::uint32_t>(bits))).bits();
          sink(rows);
        }
      });
}

Rows WeighSource(const Relation& schema, const Rule& rule, LoadedTable& table,
                 const EvalContext& context) {
  Batch batch{std::move(table.columns), table.rows};
  Rows rows{.size = table.rows};
  ExpressionEvaluator expressions(context);
  rows.weights = EvaluateWeights(rule, batch, context, expressions, [&](std::size_t row) {
    return DescribeRow(schema, batch.slots, row, *context.texts) + " at " +
           ToString(table.PlaceOf(row));
  });
  if (WeightTracer::IsNeeded(rule, context))
    rows.tags = WeightTracer(rule, *context.tapes, expressions).TraceWeights(batch);
  rows.columns = std::move(batch.slots);
  rows.columns.resize(schema.columns.size());
  return rows;
}

}  // namespace

void StreamRule(const Relation& schema, const FittedPlan& fitted, const EvalContext& context,
                Lineage& lineage, const RowSink& sink) {
  if (fitted.plan().lifted) return RunLifted(fitted.rule(), fitted.plan(), context, lineage, sink);
  if (std::optional<Rows> rows = MeansApart(fitted, context, lineage)) return sink(*rows);
  FailureJudge judge(fitted.rule(), context);
  Workspace workspace(context, fitted.rule(), fitted.plan().slot_count, lineage, &judge);
  ExecutePlan(schema, fitted.plan(), workspace, nullptr, sink, true);
}

void AddRule(const Rule& rule, const EvalContext& context, Lineage& lineage, RowUnion& all,
             const SourceReader& read_source, Progress* progress) {
  context.budget->Poll();
  if (rule.source) {
    LoadedTable table = read_source(rule);
    Rows rows = WeighSource(all.schema(), rule, table, context);
    all.BeginSource(rule, std::move(table));
    all.Add(rows);
    return;
  }
  all.BeginRule(rule);
  if (rule.cluster) {
    DefinedRelation wanted{{.columns = std::vector(rule.head.size(), all.schema().columns[0])},
                           {rule}};
    wanted.rules[0].cluster.reset();
    return ExpandClusters(rule, EvaluateRules(wanted, context, lineage), context, lineage,
                          [&](Rows& rows) { all.Add(rows); });
  }
  if (rule.ranking) {
    DefinedRelation unranked{all.schema(), {rule}};
    unranked.schema.columns.pop_back();
    unranked.rules[0].ranking.reset();
    Rows rows = EvaluateRules(unranked, context, lineage);
    AddRanks(*rule.ranking, rows, context);
    return all.Add(rows);
  }
  const EarlyGroups split(rule, context, lineage);
  EvaluateRule(all.schema(), FittedPlan(split.rule(), split.context()), split.context(), lineage,
               [&](Rows& rows) {
                 if (progress != nullptr) progress->Advance(rows.size);
                 all.Add(rows);
               });
}

Rows EvaluateRules(const DefinedRelation& relation, const EvalContext& context, Lineage& lineage) {
  RowUnion all(relation.schema, context);
  for (const Rule& rule : relation.rules) AddRule(rule, context, lineage, all);
  return all.Finish(lineage);
}

std::vector<Datum> InternConstants(const Program& program, Texts& texts) {
  std::vector<Datum> constants;
  constants.reserve(program.constants.size());
  for (const Value& value : program.constants) constants.push_back(InternValue(value, texts));
  return constants;
}

Datum InternValue(const Value& value, Texts& texts) {
  const auto* text = std::get_if<std::string>(&value);
  if (text == nullptr || IsAscii(*text)) return ToDatum(value, texts);
  if (!IsValidUtf8(*text)) throw Error(ErrorCode::kUsage, "a parameter is not valid UTF-8");
  return texts.Intern(ToNfc(*text));
}

}  // namespace mvdb
