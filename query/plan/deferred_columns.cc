// Late materialisation (Abadi, Myers, DeWitt and Madden, 2007): a probe hands on the numbers of its
// rows, and a column is read only for those that are left when it is needed.

#include <algorithm>
#include <map>

#include "config/tuning.h"
#include "query/plan/passes.h"

namespace mvdb {
namespace {

/// After such a step a row would be read several times, or out of order.
bool EndsDeferral(const Step& step) {
  const auto* fold = step.As<FoldStep>();
  return (step.is_generator() && step.multiplies) || (fold != nullptr && fold->run == kNoSlot);
}

bool MayThin(const Step& step) {
  return !step.As<AssignStep>() && !step.As<FetchStep>() && !step.As<ConjoinStep>() &&
         !step.As<WeighStep>();
}

}  // namespace

Slot BindRow(Step& probe, Catalog catalog, SlotCounter& counter) {
  if (const Slot row = RowSlot(probe, catalog); row != kNoSlot) return row;
  auto& action = std::get<ProbeStep>(probe.action);
  const Slot row = counter.Take();
  action.bound.push_back(
      {static_cast<std::uint32_t>(catalog[action.relation]->columns.size()), row});
  probe.writes.set(row);
  return row;
}

void DeferColumns(std::vector<Step>& steps, Catalog catalog, SlotCounter& counter) {
  for (std::size_t i = 0; i < steps.size(); ++i) {
    if (auto* exists = std::get_if<ExistsStep>(&steps[i].action))
      DeferColumns(exists->steps, catalog, counter);
    auto* probe = std::get_if<ProbeStep>(&steps[i].action);
    if (probe == nullptr || catalog[probe->relation]->rows < tuning.large_relation_rows ||
        !counter.HasRoom(1))
      continue;
    // By the step that they go before, from the last.
    std::map<std::size_t, std::vector<ColumnSlot>, std::greater<>> deferred;
    std::erase_if(probe->bound, [&](const ColumnSlot& own) {
      std::size_t end = i + 1;
      bool is_thinned = false;
      for (; end < steps.size() && !steps[end].reads[own.slot] && !EndsDeferral(steps[end]); ++end)
        is_thinned = is_thinned || MayThin(steps[end]);
      if (!is_thinned || own.column == catalog[probe->relation]->columns.size()) return false;
      deferred[end].push_back(own);
      return true;
    });
    if (deferred.empty()) continue;
    const FetchStep fetch{probe->relation, BindRow(steps[i], catalog, counter)};
    for (auto& [place, columns] : deferred) {
      Step step{.action = fetch, .reads = Only(fetch.row)};
      for (const ColumnSlot& own : columns) step.writes.set(own.slot);
      std::get<FetchStep>(step.action).columns = std::move(columns);
      steps[i].writes &= ~step.writes;
      steps.insert(steps.begin() + static_cast<std::ptrdiff_t>(place), std::move(step));
    }
  }
}

}  // namespace mvdb
