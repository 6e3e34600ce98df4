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

}  // namespace

void FindRunKey(Plan& plan, const Rule& rule, const SlotSet& keys) {
  const auto first = std::ranges::find_if(plan.steps, &Step::is_generator);
  if (first == plan.steps.end() || (Only(LeadingSlot(*first)) & keys).none()) return;
  plan.run_key = LeadingSlot(*first);
  const auto is_shared_work = [](const Step& step) {
    return step.As<ExistsStep>() && step.reads.none();
  };
  plan.parallel = first->reads.none() && !first->As<SearchStep>() && !rule.makes_text &&
                  std::ranges::none_of(plan.steps, is_shared_work);
}

}  // namespace mvdb
