#include "query/eval/means_apart.h"

#include <deque>

#include "query/eval/lifted_run.h"
#include "query/groups/having.h"
#include "query/joins/event.h"
#include "query/joins/key_table.h"

namespace mvdb {

std::optional<Rows> MeansApart(const FittedPlan& fitted, const EvalContext& context,
                               Lineage& lineage) {
  const Rule& rule = fitted.rule();
  if (!rule.is_expected || rule.aggregates.size() < 2 || fitted.plan().lifted ||
      !rule.body.is_measured || context.independence == nullptr)
    return std::nullopt;
  // Each has the keys, and then the means at its places.
  std::deque<Rule> parts;
  std::vector<std::vector<std::size_t>> places;
  for (std::size_t i = 0; i < rule.aggregates.size(); ++i) {
    const Expr& aggregate = rule.aggregates[i];
    auto part = std::ranges::find_if(parts, [&](const Rule& own) {
      return aggregate.index == kOverBindings && own.aggregates[0].index == kOverBindings;
    });
    if (part == parts.end()) {
      part = parts.insert(parts.end(), rule);
      part->aggregates.clear();
      part->head.clear();
      for (const Expr& key : rule.keys)
        part->head.push_back({Op::kSlot, key.type, static_cast<Slot>(part->head.size())});
      if (aggregate.index != kOverBindings) part->binding_slots.clear();
      places.emplace_back();
    }
    part->aggregates.push_back(aggregate);
    part->head.push_back({Op::kSlot, Type::kFloat, static_cast<Slot>(part->head.size())});
    places[static_cast<std::size_t>(part - parts.begin())].push_back(rule.keys.size() + i);
  }
  std::deque<FittedPlan> plans;
  for (const Rule& part : parts) {
    if (parts.size() == 1 || !plans.emplace_back(part, context).plan().lifted) return std::nullopt;
  }

  KeyTable numbers(rule.keys.size());
  Batch groups{Columns(rule.keys.size() + rule.aggregates.size())};
  Reservation memory(*context.budget);
  for (std::size_t part = 0; part < plans.size(); ++part) {
    RunLifted(plans[part].rule(), plans[part].plan(), context, lineage, [&](Rows& rows) {
      std::vector<const Datum*> keys;
      for (std::size_t i = 0; i < rule.keys.size(); ++i) keys.push_back(rows.columns[i].data());
      std::vector<std::uint32_t> own(rows.size);
      numbers.InsertAll(keys, 0, own);
      groups.size = numbers.size();
      memory.Cover(numbers.bytes() + (groups.size * groups.slots.size() * sizeof(Datum)));
      for (std::size_t i = 0; i < rows.columns.size(); ++i) {
        std::vector<Datum>& column =
            groups.slots[i < keys.size() ? i : places[part][i - keys.size()]];
        column.resize(groups.size);
        for (std::size_t row = 0; row < rows.size; ++row) column[own[row]] = rows.columns[i][row];
      }
    });
  }
  ExpressionEvaluator expressions(context);
  Rows rows = HeadRows(rule, groups, expressions);
  rows.lineage.assign(rows.size, Event::Of(1, 0).cell());
  return rows;
}

}  // namespace mvdb
