#include "query/groups/distribution_rows.h"

#include <numeric>

#include "base/running/work.h"
#include "config/tuning.h"
#include "query/groups/aggregate_gates.h"
#include "query/groups/having.h"

namespace mvdb {
namespace {

/// Says when an aggregation is in one of some candidate states.
class StateFormulas {
 public:
  StateFormulas(const GroupAggregation& aggregation, const Distribution& states, Lineage& lineage)
      : aggregation_(&aggregation), states_(&states), lineage_(&lineage) {
    for (std::size_t part = 0; part < aggregation.aggregation().parts.size(); ++part)
      parts_.emplace_back(aggregation.aggregation(), part, lineage);
  }

  /// The indexes ascend. With one part, a run of them is two comparisons.
  Formula AnyOf(std::span<const std::size_t> indexes) {
    std::vector<Formula> ways;
    for (std::size_t begin = 0, end = 1; begin < indexes.size(); begin = end++) {
      while (parts_.size() == 1 && end < indexes.size() && indexes[end] == indexes[end - 1] + 1)
        ++end;
      ways.push_back(end - begin == 1
                         ? Is(states_->StateAt(indexes[begin]))
                         : lineage_->And(From(indexes[begin]), !From(indexes[end - 1] + 1)));
    }
    return lineage_->Or(ways);
  }

 private:
  Formula From(std::size_t index) {
    return index == states_->size() ? Formula::False()
                                    : parts_[0].AtLeast(states_->StateAt(index)[0]);
  }

  Formula Is(GroupAggregation::State state) {
    std::vector<Formula> tests;
    for (std::size_t part = 0; part < parts_.size(); ++part) {
      tests.push_back(aggregation_->has_ranges() ? parts_[part].AtLeast(state[part])
                                                 : parts_[part].Equals(state[part]));
      if (const auto end = aggregation_->RangeEnd(part, state[part]);
          end && aggregation_->has_ranges())
        tests.push_back(!parts_[part].AtLeast(*end));
    }
    return lineage_->And(tests);
  }

  const GroupAggregation* aggregation_;
  const Distribution* states_;
  Lineage* lineage_;
  std::vector<AggregateGates> parts_;
};

/// The group's slots in each state in which it is there, and last the state's index.
Batch InEachState(const Rule& rule, const GroupAggregation& aggregation, const Batch& group,
                  const Distribution& states) {
  const std::size_t first_aggregate = rule.keys.size() + rule.dependents.size();
  Batch batch{Columns(first_aggregate + rule.aggregates.size() + 1)};
  for (std::size_t index = 0; index < states.size(); ++index) {
    Tick(batch.slots.size());
    if (!aggregation.IsPresent(states.StateAt(index))) continue;
    for (std::size_t i = 0; i < rule.aggregates.size(); ++i)
      batch.slots[first_aggregate + i].push_back(aggregation.ValueOf(i, states.StateAt(index)));
    batch.slots.back().push_back(static_cast<Datum>(index));
    ++batch.size;
  }
  for (std::size_t slot = 0; slot < first_aggregate; ++slot)
    batch.slots[slot].assign(batch.size, group.slots[slot][0]);
  return batch;
}

}  // namespace

Rows DistributionRows(const Rule& rule, const GroupAggregation& aggregation, const Batch& group,
                      ExpressionEvaluator& expressions, const EvalContext& context,
                      Lineage& lineage) {
  const bool lists_values = std::ranges::any_of(rule.head, [&](const Expr& term) {
    return (SlotsOf(term) >> (rule.keys.size() + rule.dependents.size())).any();
  });
  const std::optional<Distribution> solved =
      context.aggregate_solver != nullptr
          ? context.aggregate_solver->DistributionOf(aggregation.aggregation(), lists_values)
          : std::nullopt;
  if (LineageLimit* limit = context.lineage_limit; !solved && limit != nullptr) {
    limit->is_passed =
        limit->is_passed || (!aggregation.has_ranges() &&
                             aggregation.aggregation().MostStates() > tuning.helper_states);
    if (limit->is_passed) return {Columns(rule.head.size())};
  }
  const Distribution states = solved ? *solved : aggregation.Candidates();
  Batch batch = InEachState(rule, aggregation, group, states);
  KeepHaving(rule, batch, expressions, *context.program);
  Rows rows = HeadRows(rule, batch, expressions);
  if (rows.size == 0) return rows;

  std::vector<Row> order = SortedOrder(rows.columns);
  if (order.empty()) {
    order.resize(rows.size);
    std::iota(order.begin(), order.end(), 0);
  }
  std::optional<StateFormulas> formulas;
  if (!solved) formulas.emplace(aggregation, states, lineage);
  std::vector<Row> distinct;
  std::vector<std::size_t> indexes;
  for (std::size_t i = 0; i < order.size(); ++i) {
    indexes.push_back(static_cast<std::size_t>(batch.slots.back()[order[i]]));
    if (i + 1 < order.size() && CompareRows(rows.columns, order[i], order[i + 1]) == 0) continue;
    rows.lineage.push_back(
        (formulas ? formulas->AnyOf(indexes) : context.aggregate_solver->AnyOf(states, indexes))
            .bits());
    distinct.push_back(order[i]);
    indexes.clear();
  }
  for (std::vector<Datum>& column : rows.columns) Gather(column, distinct);
  rows.size = distinct.size();
  return rows;
}

}  // namespace mvdb
