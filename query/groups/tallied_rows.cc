#include "query/groups/tallied_rows.h"

#include <numeric>

#include "base/running/work.h"
#include "query/groups/having.h"
#include "query/groups/tally_gates.h"

namespace mvdb {
namespace {

/// Says when a tally is in one of some candidate states.
class StateFormulas {
 public:
  StateFormulas(const GroupTally& tally, const Distribution& states, Lineage& lineage)
      : tally_(&tally), states_(&states), lineage_(&lineage) {
    for (std::size_t part = 0; part < tally.tally().parts.size(); ++part)
      parts_.emplace_back(tally.tally(), part, lineage);
  }

  /// The places ascend. With one part, a run of them is two comparisons.
  Formula AnyOf(std::span<const std::size_t> places) {
    std::vector<Formula> ways;
    for (std::size_t begin = 0, end = 1; begin < places.size(); begin = end++) {
      while (parts_.size() == 1 && end < places.size() && places[end] == places[end - 1] + 1) ++end;
      ways.push_back(end - begin == 1
                         ? Is(states_->StateAt(places[begin]))
                         : lineage_->And(From(places[begin]), !From(places[end - 1] + 1)));
    }
    return lineage_->Or(ways);
  }

 private:
  Formula From(std::size_t place) {
    return place == states_->size() ? Formula::False()
                                    : parts_[0].AtLeast(states_->StateAt(place)[0]);
  }

  Formula Is(GroupTally::State state) {
    std::vector<Formula> tests;
    for (std::size_t part = 0; part < parts_.size(); ++part) {
      tests.push_back(tally_->has_ranges() ? parts_[part].AtLeast(state[part])
                                           : parts_[part].Equals(state[part]));
      if (const auto end = tally_->RangeEnd(part, state[part]); end && tally_->has_ranges())
        tests.push_back(!parts_[part].AtLeast(*end));
    }
    return lineage_->And(tests);
  }

  const GroupTally* tally_;
  const Distribution* states_;
  Lineage* lineage_;
  std::vector<TallyGates> parts_;
};

/// The group's slots in each state in which it is there, and last the state's place.
Batch InEachState(const Rule& rule, const GroupTally& tally, const Batch& group,
                  const Distribution& states) {
  const std::size_t first_aggregate = rule.keys.size() + rule.settled.size();
  Batch batch{Columns(first_aggregate + rule.aggregates.size() + 1)};
  for (std::size_t place = 0; place < states.size(); ++place) {
    Tick(batch.slots.size());
    if (!tally.IsPresent(states.StateAt(place))) continue;
    for (std::size_t i = 0; i < rule.aggregates.size(); ++i)
      batch.slots[first_aggregate + i].push_back(tally.ValueOf(i, states.StateAt(place)));
    batch.slots.back().push_back(static_cast<Datum>(place));
    ++batch.size;
  }
  for (std::size_t slot = 0; slot < first_aggregate; ++slot)
    batch.slots[slot].assign(batch.size, group.slots[slot][0]);
  return batch;
}

Mass MassOf(const Distribution& states, std::span<const std::size_t> places) {
  Scaled sum;
  for (const std::size_t place : places) sum += states.WeightAt(place);
  return {sum, Scaled(places.size() == states.size() ? 0 : std::max(0.0, 1 - sum.ToDouble()))};
}

}  // namespace

Rows TalliedRows(const Rule& rule, const GroupTally& tally, const Batch& group,
                 ExpressionEvaluator& expressions, const EvalContext& context, Lineage& lineage) {
  const std::optional<Distribution> solved =
      context.tallies != nullptr ? context.tallies->DistributionOf(tally.tally()) : std::nullopt;
  const Distribution states = solved ? *solved : tally.Candidates();
  Batch batch = InEachState(rule, tally, group, states);
  KeepHaving(rule, batch, expressions, *context.program);
  Rows rows = HeadRows(rule, batch, expressions);
  if (rows.size == 0) return rows;

  std::vector<Row> order = SortedOrder(rows.columns);
  if (order.empty()) {
    order.resize(rows.size);
    std::iota(order.begin(), order.end(), 0);
  }
  std::optional<StateFormulas> formulas;
  if (!solved) formulas.emplace(tally, states, lineage);
  std::vector<Row> distinct;
  std::vector<std::size_t> places;
  for (std::size_t i = 0; i < order.size(); ++i) {
    places.push_back(static_cast<std::size_t>(batch.slots.back()[order[i]]));
    if (i + 1 < order.size() && CompareRows(rows.columns, order[i], order[i + 1]) == 0) continue;
    rows.lineage.push_back(
        (formulas ? formulas->AnyOf(places) : context.tallies->StandIn(MassOf(states, places)))
            .bits());
    distinct.push_back(order[i]);
    places.clear();
  }
  for (std::vector<Datum>& column : rows.columns) Gather(column, distinct);
  rows.size = distinct.size();
  return rows;
}

}  // namespace mvdb
