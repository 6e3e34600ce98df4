#include "query/groups/grouper.h"

#include <fmt/core.h>

#include <algorithm>
#include <boost/sort/pdqsort/pdqsort.hpp>
#include <limits>
#include <numeric>

#include "base/running/work.h"
#include "query/rows/row_union.h"
#include "query/expressions/column_arithmetic.h"
#include "query/expressions/weights.h"
#include "query/groups/aggregate.h"
#include "query/groups/having.h"
#include "query/groups/tallied_rows.h"
#include "query/tuning.h"

namespace mvdb {

namespace {

void Sort(std::span<std::uint32_t> matches, std::span<const std::vector<Datum>> columns) {
  boost::sort::pdqsort(matches.begin(), matches.end(), [&](std::uint32_t a, std::uint32_t b) {
    Tick();
    return CompareRows(columns, a, b) < 0;
  });
}

}  // namespace

Grouper::Grouper(const Relation& schema, const Plan& plan, Workspace& workspace,
                 const RowSink& sink, bool drop_gates)
    : schema_(&schema),
      rule_(workspace.rule),
      workspace_(&workspace),
      expressions_(*workspace.context),
      sink_(&sink),
      drop_gates_(drop_gates),
      cluster_slot_(plan.cluster),
      lineage_slots_(LineageSlots(plan.steps)),
      groups_(rule_->keys.size()),
      settled_(rule_->settled.size()),
      details_(rule_->aggregates.size() + rule_->binding_slots.size() + lineage_slots_.size()),
      matches_per_flush_(tuning::kMatchesPerFlush),
      memory_(*workspace.context->budget) {
  if (WeightTracer::IsNeeded(*rule_, *workspace.context)) {
    tracer_.emplace(*rule_, *workspace.context->tapes, expressions_);
    details_.resize(details_.size() + rule_->aggregates.size());
  }
  inputs_.reserve(rule_->keys.size() + settled_.size() + details_.size());
}

const Datum* Grouper::ColumnOf(const Expr& expr, const Batch& batch, std::size_t place) {
  if (expr.op == Op::kSlot) return batch.slots[expr.index].data();
  computed_.resize(inputs_.capacity());
  expressions_.EvaluateAll(expr, batch, computed_[place]);
  expressions_.ThrowIfFailed();
  return computed_[place].data();
}

void Grouper::Push(Batch& batch) {
  workspace_->JudgeFailures();
  inputs_.clear();
  for (const Expr& key : rule_->keys) inputs_.push_back(ColumnOf(key, batch, inputs_.size()));
  for (const Expr& expr : rule_->settled) AddUnrounded(expr, batch);

  for (std::size_t i = 0; i < rule_->aggregates.size(); ++i) {
    const Expr& argument = rule_->aggregates[i].arguments[0];
    IsOnlyWeighed(i) ? AddUnrounded(argument, batch)
                     : inputs_.push_back(ColumnOf(argument, batch, inputs_.size()));
  }
  for (const Slot slot : rule_->binding_slots) inputs_.push_back(batch.slots[slot].data());
  for (std::size_t i = 0; tracer_ && i < rule_->aggregates.size(); ++i) TraceMatches(i, batch);
  for (const Slot slot : lineage_slots_) inputs_.push_back(batch.slots[slot].data());

  std::size_t begin = 0;
  if (cluster_slot_ != kNoSlot) {
    const std::vector<Datum>& clusters = batch.slots[cluster_slot_];
    if (pending_matches_ >= matches_per_flush_) {
      while (begin < batch.size && clusters[begin] == cluster_) ++begin;
      AddMatches(0, begin);
      if (begin < batch.size) Flush();
    }
    cluster_ = clusters[batch.size - 1];
  }
  AddMatches(begin, batch.size);
}

/// Whether an aggregate of floats is never stored, and so may have a weight's range.
bool Grouper::IsOnlyWeighed(std::size_t aggregate) const {
  const std::size_t slot = rule_->keys.size() + rule_->settled.size() + aggregate;
  return rule_->weight && rule_->aggregates[aggregate].type == Type::kFloat &&
         std::ranges::none_of(rule_->head,
                              [&](const Expr& expr) { return SlotsOf(expr).test(slot); });
}

/// Goes row by row, so that a weight that has no value can name its tuple.
void Grouper::AddUnrounded(const Expr& expr, const Batch& batch) {
  computed_.resize(inputs_.capacity());
  std::vector<Datum>& values = computed_[inputs_.size()];
  ComputeEveryday(expr, batch, workspace_->context->constants, values);
  for (std::size_t row = 0; row < batch.size; ++row) {
    if (values[row] != kMissing) continue;
    values[row] = expressions_.EvaluateUnrounded(expr, batch, row);
    if (!expressions_.has_failures()) continue;
    const Error error = expressions_.TakeFailures()[0].ToError(*workspace_->context->program);
    if (!rule_->weight) throw Error(error);
    throw error.WithCause(fmt::format("{}: its weight has no value: {}",
                                      DescribeGroup([&](std::size_t i) { return inputs_[i][row]; }),
                                      error.cause()));
  }
  inputs_.push_back(values.data());
}

void Grouper::TraceMatches(std::size_t aggregate, const Batch& batch) {
  computed_.resize(inputs_.capacity());
  std::vector<Datum>& places = computed_[inputs_.size()];
  places.resize(batch.size);
  const Expr& expr = rule_->aggregates[aggregate];
  const Datum* values = inputs_[rule_->keys.size() + settled_.size() + aggregate];
  for (std::size_t row = 0, traced = ReadsParam(expr) ? batch.size : 0; row < traced; ++row) {
    places[row] = std::ssize(match_tapes_);
    if (values[row] != kMissing)
      tracer_->TraceMatch(expr.arguments[0], batch, row, match_tapes_.items);
    match_tapes_.Close();
  }
  inputs_.push_back(places.data());
}

void Grouper::TraceAggregate(std::size_t aggregate, std::size_t group, WeightTracer::Nodes& nodes) {
  const Op op = rule_->aggregates[aggregate].op;
  const bool is_sum = op == Op::kSum || op == Op::kAvg;
  const std::size_t bindings = rule_->binding_slots.size();
  double count = 0;
  for (const std::uint32_t match :
       is_sum ? Distinct(MatchesOf(group), rule_->aggregates.size(), bindings) : MatchesOf(group)) {
    if (details_[aggregate][match] == kMissing) continue;
    const auto place =
        static_cast<std::size_t>(details_[rule_->aggregates.size() + bindings + aggregate][match]);
    std::ranges::copy(match_tapes_[place], std::back_inserter(nodes));
    if (++count > 1)
      nodes.push_back({is_sum ? Op::kAdd : (op == Op::kMin ? Op::kLeast : Op::kGreatest)});
  }
  if (op == Op::kAvg) nodes.insert(nodes.end(), {{.value = count}, {Op::kDivide}});
}

void Grouper::AddMatches(std::size_t begin, std::size_t end) {
  const std::span keys = std::span(inputs_).first(rule_->keys.size());
  match_groups_.resize(match_groups_.size() + (end - begin));
  const std::span numbers = std::span(match_groups_).last(end - begin);
  groups_.InsertAll(keys, begin, numbers);
  for (std::size_t i = 0; i < settled_.size(); ++i) Settle(i, begin, numbers);
  if (details_.empty()) match_groups_.clear();
  const std::span details = std::span(inputs_).last(details_.size());
  for (std::size_t i = 0; i < details_.size(); ++i) {
    details_[i].insert(details_[i].end(), details[i] + begin, details[i] + end);
  }
  pending_matches_ += end - begin;
  if (std::max<std::size_t>(match_groups_.size(), groups_.size()) >
      std::numeric_limits<Row>::max() / 2) {
    throw workspace_->context->program->source.ErrorAt(
        rule_->at, ErrorCode::kLimit, "this rule has over 2^31 matches to hold at once");
  }
  // Flushing needs about as much again for the tuples.
  memory_.Cover((2 * groups_.bytes()) +
                (match_groups_.capacity() * sizeof(Datum) * (details_.size() + 1)));
}

/// `groups` are those of the matches from `begin` on.
void Grouper::Settle(std::size_t which, std::size_t begin, std::span<const std::uint32_t> groups) {
  std::vector<Datum>& settled = settled_[which];
  const Datum* values = inputs_[rule_->keys.size() + which] + begin;
  for (std::size_t i = 0; i < groups.size(); ++i) {
    if (groups[i] == settled.size()) {
      settled.push_back(values[i]);
    } else if (settled[groups[i]] != values[i]) {
      ThrowUnsettled(which, groups[i], values[i]);
    }
  }
}

void Grouper::ThrowUnsettled(std::size_t which, std::uint32_t group, Datum value) {
  const Expr& expr = rule_->settled[which];
  const auto spell = [&](Datum datum) {
    if (expr.type == Type::kFloat && datum != kMissing && std::isnan(ToDouble(datum)))
      return "exp(" + FormatDouble(expressions_.Widen(datum).value.Log().ToDouble()) + ")";
    return ToLiteral(ToValue(datum, expr.type, *workspace_->context->texts));
  };
  throw workspace_->context->program->source.ErrorAt(
      expr.at, rule_->weight ? ErrorCode::kWeight : ErrorCode::kInvalidRule,
      fmt::format(
          "{}: the head does not settle this {}, which is both {} and {}; put its "
          "variables in the head, or use an aggregate such as max",
          DescribeGroup([&](std::size_t key) { return groups_.Key(group)[key]; }),
          !rule_->weight ? "value" : (ReadsParam(*rule_->weight) ? "part of the weight" : "weight"),
          spell(settled_[which][group]), spell(value)));
}

std::string Grouper::DescribeGroup(const std::function<Datum(std::size_t)>& key) const {
  std::vector<Value> values;
  values.reserve(rule_->keys.size());
  for (const Expr& expr : rule_->keys)
    values.push_back(ToValue(key(values.size()), expr.type, *workspace_->context->texts));
  return ToLiteral(schema_->name, values);
}

void Grouper::Finish() {
  workspace_->JudgeFailures();
  // As in SQL, an aggregate over nothing still has a value, unless it would make a weighted tuple.
  if (rule_->keys.empty() && settled_.empty() && !rule_->aggregates.empty() && !rule_->weight) {
    groups_.Insert({}, 0);
  }
  if (groups_.size() > 0) Flush();
}

void Grouper::Flush() {
  SortMatchesByGroup();
  const std::uint32_t first_gate = workspace_->lineage->gate_count();
  Rows rows =
      rule_->is_expected ? ExpectedRows() : (rule_->is_tallied ? RowsInEachWorld() : PlainRows());
  rows.lasting_gates = first_gate;

  groups_.Clear();
  for (std::vector<Datum>& column : settled_) column.clear();
  for (std::vector<Datum>& column : details_) column.clear();
  match_groups_.clear();
  pending_matches_ = 0;
  if (rows.size > 0) (*sink_)(rows);
  if (drop_gates_) workspace_->lineage->Truncate(first_gate);
}

Rows Grouper::PlainRows() {
  const EvalContext& context = *workspace_->context;
  Batch groups = Summarise();
  KeepHaving(*rule_, groups, expressions_, *context.program);
  Rows rows = HeadRows(*rule_, groups, expressions_);
  rows.weights = EvaluateWeights(*rule_, groups, context, expressions_, [&](std::size_t row) {
    return DescribeRow(*schema_, rows.columns, row, *context.texts);
  });
  if (tracer_) {
    rows.tags = tracer_->TraceWeights(
        groups, [&](std::size_t aggregate, std::size_t row, WeightTracer::Nodes& nodes) {
          TraceAggregate(aggregate, static_cast<std::size_t>(groups.slots.back()[row]), nodes);
        });
  }
  if (!lineage_slots_.empty()) {
    rows.lineage = std::move(groups.slots.back());
    rows.lineage.resize(groups.size);
    for (Datum& group : rows.lineage)
      group = LineageOf(MatchesOf(static_cast<std::size_t>(group))).bits();
  }
  return rows;
}

Rows Grouper::RowsInEachWorld() {
  const EvalContext& context = *workspace_->context;
  const Batch groups = KeysOfGroups();
  Rows rows{Columns(rule_->head.size())};
  std::vector<AggregateInput> inputs(rule_->aggregates.size());
  for (std::size_t number = 0; number < groups.size; ++number) {
    Batch group{Columns(groups.slots.size() + inputs.size(), {kMissing}), 1};
    for (std::size_t slot = 0; slot < groups.slots.size(); ++slot)
      group.slots[slot][0] = groups.slots[slot][number];
    for (std::size_t i = 0; i < inputs.size(); ++i) ReadInput(number, i, inputs[i]);
    const GroupTally tally(
        *rule_, inputs, group, [&] { return LineageOf(MatchesOf(number)); }, expressions_,
        *context.program);
    Rows own = TalliedRows(*rule_, tally, group, expressions_, context, *workspace_->lineage);
    Append(rows, own);
  }
  return rows;
}

Rows Grouper::ExpectedRows() {
  Batch groups = KeysOfGroups();
  const std::span<const Expr> aggregates = rule_->aggregates;
  Lists<AggregateTerm> terms;
  AggregateInput input;
  for (std::size_t group = 0; group < groups.size; ++group) {
    for (std::size_t i = 0; i < aggregates.size(); ++i) {
      ReadInput(group, i, input);
      for (AggregateTerm& term : input.terms) {
        if (aggregates[i].op == Op::kCount) term.value = 1;
        terms.items.push_back(term);
      }
      terms.Close();
    }
  }
  std::vector<Type> types;
  for (const Expr& aggregate : aggregates) types.push_back(aggregate.type);
  auto [means, tags] = workspace_->context->tallies->MeansOf(terms, types);
  const std::size_t first = groups.slots.size();
  groups.slots.resize(first + aggregates.size());
  for (std::size_t list = 0; list < means.size(); ++list) {
    const std::size_t i = list % aggregates.size();
    if (std::isnan(means[list]))
      throw Failure{&aggregates[i], ArithmeticFault::kNotANumber}.ToError(
          *workspace_->context->program);
    groups.slots[first + i].push_back(FromDouble(means[list]));
  }
  Rows rows = HeadRows(*rule_, groups, expressions_);
  rows.tags = std::move(tags);
  matches_per_flush_ = std::min(matches_per_flush_ * tuning::kExpectedFlushGrowth,
                                tuning::kMostExpectedMatchesPerFlush);
  return rows;
}

void Grouper::ReadInput(std::size_t group, std::size_t aggregate, AggregateInput& input) {
  const Op op = rule_->aggregates[aggregate].op;
  const std::span columns =
      op == Op::kSum || op == Op::kAvg
          ? std::span(details_).subspan(rule_->aggregates.size(), rule_->binding_slots.size())
          : std::span(details_).subspan(aggregate, 1);
  const std::span<std::uint32_t> matches = MatchesOf(group);
  Sort(matches, columns);
  input.terms.clear();
  input.has_gaps = false;
  ForEachRun(
      matches.size(),
      [&](std::size_t a, std::size_t b) {
        return CompareRows(columns, matches[a], matches[b]) == 0;
      },
      [&](std::size_t begin, std::size_t end) {
        const Datum value = details_[aggregate][matches[begin]];
        if (value == kMissing)
          input.has_gaps = true;
        else
          input.terms.push_back({value, LineageOf(matches.subspan(begin, end - begin))});
      });
}

void Grouper::SortMatchesByGroup() {
  if (details_.empty()) return;
  group_ends_.assign(groups_.size(), 0);
  for (const std::uint32_t group : match_groups_) ++group_ends_[group];
  std::exclusive_scan(group_ends_.begin(), group_ends_.end(), group_ends_.begin(), 0U);
  sorted_matches_.resize(match_groups_.size());
  for (std::uint32_t match = 0; match < match_groups_.size(); ++match) {
    sorted_matches_[group_ends_[match_groups_[match]]++] = match;
  }
}

std::span<std::uint32_t> Grouper::MatchesOf(std::size_t group) {
  const std::uint32_t begin = group == 0 ? 0 : group_ends_[group - 1];
  return std::span(sorted_matches_).subspan(begin, group_ends_[group] - begin);
}

/// Moves one match for each distinct value of some details to the front, and returns those.
std::span<std::uint32_t> Grouper::Distinct(std::span<std::uint32_t> matches, std::size_t first,
                                           std::size_t count) {
  if (matches.size() < 2) return matches;
  const std::span columns = std::span(details_).subspan(first, count);
  Sort(matches, columns);
  std::size_t kept = 1;
  for (std::uint32_t& match : matches.subspan(1)) {
    if (CompareRows(columns, matches[kept - 1], match) != 0) std::swap(matches[kept++], match);
  }
  return matches.first(kept);
}

/// A row for each group, with its keys and settled values.
Batch Grouper::KeysOfGroups() const {
  Batch groups{{}, groups_.size()};
  groups.slots.reserve(rule_->keys.size() + settled_.size() + rule_->aggregates.size() + 1);
  for (std::size_t i = 0; i < rule_->keys.size(); ++i) {
    std::vector<Datum>& column = groups.slots.emplace_back(groups.size);
    for (std::size_t group = 0; group < groups.size; ++group) column[group] = groups_.Key(group)[i];
  }
  groups.slots.insert(groups.slots.end(), settled_.begin(), settled_.end());
  return groups;
}

/// The same with its aggregates, and last its number.
Batch Grouper::Summarise() {
  Batch groups = KeysOfGroups();

  std::vector<Datum> values;
  for (std::size_t i = 0; i < rule_->aggregates.size(); ++i) {
    const Expr& aggregate = rule_->aggregates[i];
    std::vector<Datum>& column = groups.slots.emplace_back(groups.size);
    for (std::size_t group = 0; group < groups.size; ++group) {
      std::span<std::uint32_t> matches = MatchesOf(group);
      Tick(1 + matches.size());
      if (aggregate.op == Op::kSum || aggregate.op == Op::kAvg) {
        matches = Distinct(matches, rule_->aggregates.size(), rule_->binding_slots.size());
      }
      values.clear();
      for (const std::uint32_t match : matches) {
        if (details_[i][match] != kMissing) values.push_back(details_[i][match]);
      }
      column[group] = Aggregate(aggregate, values, expressions_, *workspace_->context->program);
    }
  }
  std::vector<Datum>& numbers = groups.slots.emplace_back(groups.size);
  std::iota(numbers.begin(), numbers.end(), 0);
  return groups;
}

Formula Grouper::LineageOf(std::span<std::uint32_t> matches) {
  const std::size_t width = lineage_slots_.size();
  const std::size_t first = details_.size() - width;
  conjuncts_.resize(width);
  terms_.clear();
  for (const std::uint32_t match : Distinct(matches, first, width)) {
    Tick();
    for (std::size_t i = 0; i < width; ++i) {
      conjuncts_[i] = Formula::FromBits(static_cast<std::uint32_t>(details_[first + i][match]));
    }
    terms_.push_back(workspace_->lineage->And(conjuncts_));
  }
  return workspace_->lineage->Or(terms_);
}

}  // namespace mvdb
