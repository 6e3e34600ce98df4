#include <algorithm>

#include "query/plan/passes.h"

namespace mvdb {
namespace {

/// The slot by which a generator's matches come sorted.
Slot LeadingSlot(const Step& generator) {
  if (const auto* range = generator.As<RangeStep>()) return range->range->slot;
  if (const auto* search = generator.As<SearchStep>()) return search->like->left.index;
  // Rows come by the index's column, then by the others from the left.
  const ProbeStep& probe = *generator.As<ProbeStep>();
  auto column = static_cast<std::uint32_t>(probe.narrowed.size());
  if (probe.index_column <= column) ++column;
  if (probe.key == kNoSlot) column = probe.index_column;
  const auto found = std::ranges::find(probe.bound, column, &ColumnSlot::column);
  return found == probe.bound.end() ? kNoSlot : found->slot;
}

Slot RowSlot(const Step& generator, Catalog catalog) {
  const auto* probe = generator.As<ProbeStep>();
  const bool has_one = probe != nullptr && !probe->bound.empty() &&
                       probe->bound.back().column == catalog[probe->relation]->columns.size();
  return has_one ? probe->bound.back().slot : kNoSlot;
}

}  // namespace

void FindRunKey(Plan& plan, const Rule& rule, const SlotSet& keys, Catalog catalog) {
  const auto first = std::ranges::find_if(plan.steps, &Step::is_generator);
  if (first == plan.steps.end()) return;
  const Slot row = RowSlot(*first, catalog);
  const Slot leading = (Only(row) & keys).any() ? row : LeadingSlot(*first);
  if ((Only(leading) & keys).none()) return;
  plan.run_key = leading;
  const auto is_shared_work = [](const Step& step) {
    return step.As<ExistsStep>() && step.reads.none();
  };
  plan.parallel = first->reads.none() && !first->As<SearchStep>() && !rule.makes_text &&
                  std::ranges::none_of(plan.steps, is_shared_work);
}

}  // namespace mvdb
