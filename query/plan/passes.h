#pragma once

#include <vector>

#include "query/plan/join_order.h"
#include "query/plan/plan.h"

// The planner's passes after the join order, in the order in which they run. Each has its own file.

namespace mvdb {

/// Hands out the slots that a plan needs beyond its rule's.
class SlotCounter {
 public:
  explicit SlotCounter(std::size_t first) : next_(static_cast<Slot>(first)) {}
  Slot Take() { return next_++; }
  std::size_t count() const { return next_; }
  bool HasRoom(std::size_t slots) const { return next_ + slots <= SlotSet().size(); }

 private:
  Slot next_;
};

inline SlotSet Only(Slot slot) {
  return slot == kNoSlot ? SlotSet() : SlotSet().set(slot);
}

/// Wraps steps in one that keeps only whether, or when, they have a match.
Step WrapInExists(std::vector<Step> steps, bool negated, SlotCounter& counter);

/// Lays out a body as a line of steps, with each test as early as its slots allow.
std::vector<Step> WriteSteps(const Body& body, const std::vector<Generator>& order,
                             const SlotSet& given, const SlotSet& keys, Catalog catalog,
                             SlotCounter& counter);

/// Moves each part of the body that writes no `needed` slot into an exists step.
void ProjectEarly(std::vector<Step>& steps, const SlotSet& needed, SlotCounter& counter);

/// Works backwards from the slots that are `live` at the end, so that no step moves dead ones.
void DropDeadSlots(std::vector<Step>& steps, SlotSet live, std::size_t slot_count);

/// Leaves the columns of a large relation unread until a step needs them.
void DeferColumns(std::vector<Step>& steps, Catalog catalog, SlotCounter& counter);

/// The slot that a probe binds to the number of its row, or kNoSlot.
Slot RowSlot(const Step& generator, Catalog catalog);
/// The same, which is added if there is none.
Slot BindRow(Step& probe, Catalog catalog, SlotCounter& counter);
/// The column by which the rows of a probe come sorted for each match.
std::uint32_t LeadingColumn(const ProbeStep& probe);
/// The slot by which a generator's matches come sorted, or kNoSlot.
Slot LeadingSlot(const Step& generator);
/// Whether some of the steps do work that every morsel would have to repeat.
bool HasSharedWork(std::span<const Step> steps);

/// The slots that are read of each match.
SlotSet NeededBy(const Rule& rule);
/// The passes up to DropDeadSlots. Orders that start from one of `keys` are favoured.
Plan PlanJoins(const Rule& rule, const SlotSet& keys, Catalog catalog);

/// Sets the plan's `run_key`, `run_column` and `parallel`.
void FindRunKey(Plan& plan, const Rule& rule, const SlotSet& keys, Catalog catalog);

/// Follows the first scan by a FrequentKeysStep, where that loses no group and no error, and says
/// whether it did.
bool SkipRareKeys(Plan& plan, const Rule& rule);

}  // namespace mvdb
