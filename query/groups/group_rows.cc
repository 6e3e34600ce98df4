#include "query/groups/group_rows.h"

#include <cmath>
#include <numeric>

#include "query/groups/aggregate.h"
#include "query/groups/distribution_rows.h"
#include "query/groups/having.h"
#include "query/rows/row_union.h"
#include "query/weights/weights.h"

namespace mvdb {

GroupRows::GroupRows(const Relation& schema, const Rule& rule, const EvalContext& context,
                     Lineage& lineage, ExpressionEvaluator& expressions)
    : schema_(&schema),
      rule_(&rule),
      context_(&context),
      lineage_(&lineage),
      expressions_(&expressions) {
  if (WeightTracer::IsNeeded(rule, context)) tracer_.emplace(rule, *context.tapes, expressions);
}

Rows GroupRows::Make(MatchGroups& groups) {
  if (rule_->is_expected) return ExpectedRows(groups);
  return rule_->is_per_world ? RowsInEachWorld(groups) : PlainRows(groups);
}

Rows GroupRows::PlainRows(MatchGroups& groups) {
  const EvalContext& context = *context_;
  Batch batch = Summarise(groups);
  KeepHaving(*rule_, batch, *expressions_, *context.program);
  Rows rows = HeadRows(*rule_, batch, *expressions_);
  rows.weights = EvaluateWeights(*rule_, batch, context, *expressions_, [&](std::size_t row) {
    return DescribeRow(*schema_, rows.columns, row, *context.texts);
  });
  if (tracer_) {
    rows.tags = tracer_->TraceWeights(batch, [&](std::size_t aggregate, std::size_t row,
                                                 WeightTracer::Nodes& nodes) {
      TraceAggregate(groups, aggregate, static_cast<std::size_t>(batch.slots.back()[row]), nodes);
    });
  }
  if (groups.has_lineage()) {
    rows.lineage = std::move(batch.slots.back());
    rows.lineage.resize(batch.size);
    for (Datum& group : rows.lineage)
      group = groups.LineageOf(static_cast<std::size_t>(group), *lineage_).bits();
  }
  return rows;
}

Rows GroupRows::RowsInEachWorld(MatchGroups& groups) {
  const EvalContext& context = *context_;
  const Batch batch = groups.Keys();
  Rows rows{Columns(rule_->head.size())};
  std::vector<AggregateInput> inputs(rule_->aggregates.size());
  for (const std::size_t number : GroupsThatMayPass(*rule_, groups, *expressions_)) {
    Batch group{Columns(batch.slots.size() + inputs.size(), {kMissing}), 1};
    for (std::size_t slot = 0; slot < batch.slots.size(); ++slot)
      group.slots[slot][0] = batch.slots[slot][number];
    for (std::size_t i = 0; i < inputs.size(); ++i)
      groups.ReadTerms(number, i, *lineage_, inputs[i]);
    const GroupAggregation aggregation(
        *rule_, inputs, group, [&] { return groups.LineageOf(number, *lineage_); }, *expressions_,
        *context.program);
    Rows own = DistributionRows(*rule_, aggregation, group, *expressions_, context, *lineage_);
    Append(rows, own);
  }
  return rows;
}

Rows GroupRows::ExpectedRows(MatchGroups& groups) {
  Batch batch = groups.Keys();
  const std::span<const Expr> aggregates = rule_->aggregates;
  Lists<AggregateTerm> terms;
  AggregateInput input;
  for (std::size_t group = 0; group < batch.size; ++group) {
    for (std::size_t i = 0; i < aggregates.size(); ++i) {
      groups.ReadTerms(group, i, *lineage_, input);
      for (AggregateTerm& term : input.terms) {
        if (aggregates[i].op == Op::kCount) term.value = 1;
        terms.items.push_back(term);
      }
      terms.Close();
    }
  }
  std::vector<Type> types;
  for (const Expr& aggregate : aggregates) types.push_back(aggregate.type);
  auto [means, tags] = context_->aggregate_solver->MeansOf(terms, types);
  const std::size_t first = batch.slots.size();
  batch.slots.resize(first + aggregates.size());
  for (std::size_t list = 0; list < means.size(); ++list) {
    const std::size_t i = list % aggregates.size();
    if (std::isnan(means[list]))
      throw Failure{&aggregates[i], ArithmeticFault::kNotANumber}.ToError(*context_->program);
    batch.slots[first + i].push_back(FromDouble(means[list]));
  }
  Rows rows = HeadRows(*rule_, batch, *expressions_);
  rows.tags = std::move(tags);
  return rows;
}

/// A row for each group: its keys, its dependent values, its aggregates, and last its number.
Batch GroupRows::Summarise(MatchGroups& groups) {
  Batch batch = groups.Keys();
  std::vector<Datum> values;
  for (std::size_t i = 0; i < rule_->aggregates.size(); ++i) {
    std::vector<Datum>& column = batch.slots.emplace_back(batch.size);
    for (std::size_t group = 0; group < batch.size; ++group) {
      values.clear();
      for (const std::uint32_t match : groups.MatchesFor(i, group)) {
        if (const Datum value = groups.Detail(i, match); value != kMissing) values.push_back(value);
      }
      column[group] = Aggregate(rule_->aggregates[i], values, *expressions_, *context_->program);
    }
  }
  std::vector<Datum>& numbers = batch.slots.emplace_back(batch.size);
  std::iota(numbers.begin(), numbers.end(), 0);
  return batch;
}

void GroupRows::TraceMatches(std::size_t aggregate, const Batch& batch, const Datum* values,
                             std::vector<Datum>& detail) {
  detail.resize(batch.size);
  const Expr& expr = rule_->aggregates[aggregate];
  for (std::size_t row = 0, traced = ReadsParam(expr) ? batch.size : 0; row < traced; ++row) {
    detail[row] = std::ssize(match_tapes_);
    if (values[row] != kMissing)
      tracer_->TraceMatch(expr.arguments[0], batch, row, match_tapes_.items);
    match_tapes_.Close();
  }
}

void GroupRows::TraceAggregate(MatchGroups& groups, std::size_t aggregate, std::size_t group,
                               WeightTracer::Nodes& nodes) {
  const Op op = rule_->aggregates[aggregate].op;
  const Op join = op == Op::kMin ? Op::kLeast : (op == Op::kMax ? Op::kGreatest : Op::kAdd);
  const std::size_t tapes = rule_->aggregates.size() + rule_->binding_slots.size() + aggregate;
  double count = 0;
  for (const std::uint32_t match : groups.MatchesFor(aggregate, group)) {
    if (groups.Detail(aggregate, match) == kMissing) continue;
    std::ranges::copy(match_tapes_[static_cast<std::size_t>(groups.Detail(tapes, match))],
                      std::back_inserter(nodes));
    if (++count > 1) nodes.push_back({join});
  }
  if (op == Op::kAvg) nodes.insert(nodes.end(), {{.value = count}, {Op::kDivide}});
}

}  // namespace mvdb
