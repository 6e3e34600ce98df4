#include "query/eval/evaluator.h"

#include <algorithm>
#include <utility>

#include "base/running/parallel.h"
#include "base/text/unicode.h"
#include "config/tuning.h"
#include "query/clusters/cluster_rows.h"
#include "query/eval/early_groups.h"
#include "query/expressions/weight_tracer.h"
#include "query/expressions/weights.h"
#include "query/rows/ordering.h"
#include "query/rows/row_union.h"

namespace mvdb {
namespace {

void ExecutePlan(const Relation& schema, const Plan& plan, Workspace& workspace, Morsel morsel,
                 const RowSink& sink, bool drop_gates) {
  Grouper grouper(schema, plan, workspace, sink, drop_gates);
  Batch start{Columns(plan.slot_count), 1};
  Pipeline(plan.steps, workspace, grouper, morsel).Push(start);
  grouper.Finish();
}

/// Cuts the first generator of a parallel plan between runs.
std::vector<Morsel> CutMorsels(const Plan& plan, Workspace& workspace) {
  const Step& driver = *std::ranges::find_if(plan.steps, &Step::is_generator);
  const auto* probe = driver.As<ProbeStep>();
  const bool is_range = probe == nullptr;
  const Relation* relation = is_range ? nullptr : workspace.context->catalog[probe->relation];
  const std::uint64_t extent =
      is_range ? IntervalOf(*driver.As<RangeStep>()->range, {}, 0, workspace).count
               : relation->rows;
  // Enough to even out skew. It ignores the number of threads, so that every result does.
  constexpr std::uint64_t kMostMorsels = 512;
  const std::uint64_t size = std::max(tuning.morsel_rows, extent / kMostMorsels);
  std::vector<Morsel> morsels;
  for (std::uint64_t begin = 0; begin < extent; begin = morsels.back().end) {
    std::uint64_t end = std::min(extent, begin + size);
    if (!is_range) {
      const Column& column = relation->columns[probe->index_column];
      ColumnIndexReader index(column, nullptr);
      ArrayReader cells(column.values, nullptr);
      const Datum last = cells[index.RowAt(static_cast<Row>(end - 1))];
      while (end < extent && cells[index.RowAt(static_cast<Row>(end))] == last) ++end;
    }
    morsels.push_back({begin, end});
  }
  // The steps before an empty generator may still fail.
  if (morsels.empty()) morsels.emplace_back();
  return morsels;
}

void EvaluateRule(const Relation& schema, const Rule& rule, const EvalContext& context,
                  Lineage& lineage, const RowSink& sink) {
  const Plan plan = PlanRule(rule, context.catalog);
  FailureJudge judge(rule, context);
  Workspace workspace(context, rule, plan.slot_count, lineage, &judge);
  if (!plan.parallel || context.pager != nullptr)
    return ExecutePlan(schema, plan, workspace, {}, sink, false);

  struct Share {
    Lineage lineage;
    std::vector<Rows> parts;
  };
  const GateNumbers earlier(lineage.gate_count());
  const std::vector<Morsel> morsels = CutMorsels(plan, workspace);
  workspace.JudgeFailures();
  ParallelMap(
      context.threads, morsels.size(),
      [&](std::size_t i, unsigned) {
        context.budget->Poll();
        Share share{Lineage(earlier)};
        Workspace own(context, rule, plan.slot_count, share.lineage, &judge);
        ExecutePlan(
            schema, plan, own, morsels[i],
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

void StreamRule(const Relation& schema, const Rule& rule, const Plan& plan,
                const EvalContext& context, Lineage& lineage, const RowSink& sink) {
  FailureJudge judge(rule, context);
  Workspace workspace(context, rule, plan.slot_count, lineage, &judge);
  ExecutePlan(schema, plan, workspace, {}, sink, true);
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
  EvaluateRule(all.schema(), split.rule(), split.context(), lineage, [&](Rows& rows) {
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
