#include "query/groups/grouper.h"

#include <fmt/core.h>

#include <algorithm>
#include <boost/sort/pdqsort/pdqsort.hpp>
#include <limits>
#include <numeric>

#include "base/types/cells.h"
#include "config/tuning.h"

namespace mvdb {

Grouper::Grouper(const Relation& schema, const Plan& plan, Workspace& workspace,
                 const RowSink& sink, bool drop_gates)
    : schema_(&schema),
      rule_(workspace.rule),
      workspace_(&workspace),
      expressions_(*workspace.context),
      sink_(&sink),
      drop_gates_(drop_gates),
      run_slot_(plan.run_key),
      lineage_slots_(LineageSlots(plan.steps)),
      rows_(schema, *rule_, *workspace.context, *workspace.lineage, expressions_),
      groups_(*rule_, rows_.is_traced() ? rule_->aggregates.size() : 0, lineage_slots_.size()),
      matches_per_flush_(tuning.matches_per_flush),
      memory_(*workspace.context->budget) {
  inputs_.reserve(groups_.column_count());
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
  for (const Expr& expr : rule_->dependents) AddExtended(expr, batch);

  for (std::size_t i = 0; i < rule_->aggregates.size(); ++i) {
    const Expr& argument = rule_->aggregates[i].arguments[0];
    IsOnlyWeighed(i) ? AddExtended(argument, batch)
                     : inputs_.push_back(ColumnOf(argument, batch, inputs_.size()));
  }
  for (const Slot slot : rule_->binding_slots) inputs_.push_back(batch.slots[slot].data());
  for (std::size_t i = 0; rows_.is_traced() && i < rule_->aggregates.size(); ++i) {
    computed_.resize(inputs_.capacity());
    std::vector<Datum>& tapes = computed_[inputs_.size()];
    rows_.TraceMatches(i, batch, inputs_[rule_->keys.size() + rule_->dependents.size() + i], tapes);
    inputs_.push_back(tapes.data());
  }
  for (const Slot slot : lineage_slots_) inputs_.push_back(batch.slots[slot].data());

  std::size_t begin = 0;
  if (run_slot_ != kNoSlot) {
    const std::vector<Datum>& runs = batch.slots[run_slot_];
    if (pending_matches_ >= matches_per_flush_) {
      while (begin < batch.size && runs[begin] == run_) ++begin;
      AddMatches(0, begin);
      if (begin < batch.size) Flush();
    }
    run_ = runs[batch.size - 1];
  }
  AddMatches(begin, batch.size);
}

/// Whether an aggregate of floats is never stored, and so may have a weight's range.
bool Grouper::IsOnlyWeighed(std::size_t aggregate) const {
  const std::size_t slot = rule_->keys.size() + rule_->dependents.size() + aggregate;
  return rule_->weight && rule_->aggregates[aggregate].type == Type::kFloat &&
         std::ranges::none_of(rule_->head,
                              [&](const Expr& expr) { return SlotsOf(expr).test(slot); });
}

/// Goes row by row, so that a weight that has no value can name its tuple.
void Grouper::AddExtended(const Expr& expr, const Batch& batch) {
  computed_.resize(inputs_.capacity());
  std::vector<Datum>& values = computed_[inputs_.size()];
  expressions_.EvaluateOrdinary(expr, batch, values);
  for (std::size_t row = 0; row < batch.size; ++row) {
    if (values[row] != kMissing) continue;
    values[row] = expressions_.EvaluateExtended(expr, batch, row);
    if (!expressions_.has_failures()) continue;
    const Error error = expressions_.TakeFailures()[0].ToError(*workspace_->context->program);
    if (!rule_->weight) throw Error(error);
    throw error.WithCause(fmt::format("{}: its weight has no value: {}",
                                      DescribeGroup([&](std::size_t i) { return inputs_[i][row]; }),
                                      error.cause()));
  }
  inputs_.push_back(values.data());
}

void Grouper::AddMatches(std::size_t begin, std::size_t end) {
  if (const std::optional<MatchGroups::Conflict> conflict = groups_.Add(inputs_, begin, end))
    ThrowConflict(*conflict);
  pending_matches_ += end - begin;
  if (std::max(groups_.matches_held(), groups_.size()) > std::numeric_limits<Row>::max() / 2)
    throw workspace_->context->program->source.ErrorAt(
        rule_->at, ErrorCode::kLimit, "this rule has over 2^31 matches to hold at once");
  memory_.Cover(groups_.bytes());
}

void Grouper::ThrowConflict(const MatchGroups::Conflict& conflict) {
  const Expr& expr = rule_->dependents[conflict.which];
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
          DescribeGroup([&](std::size_t key) { return groups_.KeyOf(conflict.group, key); }),
          !rule_->weight ? "value" : (ReadsParam(*rule_->weight) ? "part of the weight" : "weight"),
          spell(conflict.first), spell(conflict.second)));
}

std::string Grouper::DescribeGroup(const std::function<Datum(std::size_t)>& key) const {
  std::vector<Value> values;
  values.reserve(rule_->keys.size());
  for (const Expr& expr : rule_->keys)
    values.push_back(ToValue(key(values.size()), expr.type, *workspace_->context->texts));
  return TupleLiteral(schema_->name, values, rule_->keys);
}

void Grouper::Finish() {
  workspace_->JudgeFailures();
  // As in SQL, an aggregate over nothing still has a value, unless it would make a weighted tuple.
  if (rule_->keys.empty() && rule_->dependents.empty() && !rule_->aggregates.empty() &&
      !rule_->weight) {
    groups_.AddEmptyGroup();
  }
  if (groups_.size() > 0) Flush();
}

void Grouper::Flush() {
  groups_.Sort();
  const std::uint32_t first_gate = workspace_->lineage->gate_count();
  Rows rows = rows_.Make(groups_);
  rows.watermark = first_gate;
  groups_.Clear();
  pending_matches_ = 0;
  // The more terms of `expected` are solved together, the nearer they lie in the index. So their
  // flushes grow once a stream has started.
  if (rule_->is_expected)
    matches_per_flush_ = std::min(8 * matches_per_flush_, 256 * tuning.matches_per_flush);
  if (rows.size > 0) (*sink_)(rows);
  if (drop_gates_) workspace_->lineage->Truncate(first_gate);
}

}  // namespace mvdb
