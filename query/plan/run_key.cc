#include <algorithm>

#include "query/plan/passes.h"

namespace mvdb {

/// Rows come by the index's column, then by the others from the left.
std::uint32_t LeadingColumn(const ProbeStep& probe) {
  if (probe.key == kNoSlot) return probe.index_column;
  const auto column = static_cast<std::uint32_t>(probe.narrowed.size());
  return probe.index_column <= column ? column + 1 : column;
}

Slot LeadingSlot(const Step& generator) {
  if (const auto* range = generator.As<RangeStep>()) return range->range->slot;
  if (const auto* search = generator.As<SearchStep>()) return search->like->left.index;
  const ProbeStep& probe = *generator.As<ProbeStep>();
  const auto found = std::ranges::find(probe.bound, LeadingColumn(probe), &ColumnSlot::column);
  return found == probe.bound.end() ? kNoSlot : found->slot;
}

Slot RowSlot(const Step& generator, Catalog catalog) {
  const auto* probe = generator.As<ProbeStep>();
  const bool has_one = probe != nullptr && !probe->bound.empty() &&
                       probe->bound.back().column == catalog[probe->relation]->columns.size();
  return has_one ? probe->bound.back().slot : kNoSlot;
}

bool HasSharedWork(std::span<const Step> steps) {
  return std::ranges::any_of(
      steps, [](const Step& step) { return step.As<ExistsStep>() && step.reads.none(); });
}

void FindRunKey(Plan& plan, const Rule& rule, const SlotSet& keys, Catalog catalog) {
  const auto first = std::ranges::find_if(plan.steps, &Step::is_generator);
  if (first == plan.steps.end()) return;
  const Slot row = RowSlot(*first, catalog);
  const Slot leading = (Only(row) & keys).any() ? row : LeadingSlot(*first);
  if ((Only(leading) & keys).none()) return;
  plan.run_key = leading;
  if (first->As<ProbeStep>() && leading != row)
    plan.run_column = LeadingColumn(*first->As<ProbeStep>());
  plan.parallel = first->reads.none() && !first->As<SearchStep>() && !rule.makes_text &&
                  !HasSharedWork(plan.steps);
}

}  // namespace mvdb
