#include <algorithm>

#include "query/plan/passes.h"

namespace mvdb {

void DropDeadSlots(std::vector<Step>& steps, SlotSet live, std::size_t slot_count) {
  for (const Slot slot : LineageSlots(steps)) live.set(slot);
  for (auto step = steps.rbegin(); step != steps.rend(); ++step) {
    if (auto* probe = std::get_if<ProbeStep>(&step->action)) {
      std::erase_if(probe->bound, [&](const ColumnSlot& column) { return !live[column.slot]; });
      probe->first_only = probe->bound.empty() && probe->checked.empty() &&
                          step->lineage == kNoSlot && !probe->is_counted;
      step->multiplies = step->multiplies && !probe->first_only;
    } else if (auto* exists = std::get_if<ExistsStep>(&step->action)) {
      DropDeadSlots(exists->steps, Only(exists->parent) | Only(exists->event), slot_count);
      step->multiplies = std::ranges::any_of(exists->steps, &Step::multiplies);
    }
    live &= ~(step->writes | Only(step->lineage));
    step->carried.clear();
    for (Slot slot = 0; slot < slot_count; ++slot) {
      if (live[slot]) step->carried.push_back(slot);
    }
    live |= step->reads;
  }
}

}  // namespace mvdb
