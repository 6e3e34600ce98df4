// The projection of a safe plan: `R(x), S(x, y), T(x, z)` costs the sum of the sizes of S and T,
// not their product, and its lineage comes out factored.

#include <algorithm>

#include "query/plan/passes.h"

namespace mvdb {
namespace {

/// Which steps from `first` on are tied to it by slots that are not bound before it.
std::vector<bool> TiedSteps(const std::vector<Step>& steps, std::size_t first,
                            const SlotSet& bound) {
  std::vector<bool> tied(steps.size());
  tied[first] = true;
  SlotSet open = steps[first].writes;
  for (bool grew = true; grew;) {
    grew = false;
    for (std::size_t i = first + 1; i < steps.size(); ++i) {
      const SlotSet touched = (steps[i].reads | steps[i].writes) & ~bound;
      if (tied[i] || (touched & open).none()) continue;
      open |= touched;
      tied[i] = grew = true;
    }
  }
  return tied;
}

}  // namespace

Step WrapInExists(std::vector<Step> steps, bool negated, SlotCounter& counter) {
  const Slot parent = counter.Take();
  Step exists;
  SlotSet written;
  for (const Step& step : steps) {
    exists.reads |= step.reads & ~written;
    exists.multiplies = exists.multiplies || (step.multiplies && step.is_generator());
    written |= step.writes;
  }
  if (!LineageSlots(steps).empty()) exists.lineage = counter.Take();
  exists.action = ExistsStep{std::move(steps), parent, negated};
  return exists;
}

void ProjectEarly(std::vector<Step>& steps, const SlotSet& needed, SlotCounter& counter) {
  SlotSet written;
  for (const Step& step : steps) written |= step.writes;
  SlotSet bound = ~written;
  bool after_generator = false;
  for (std::size_t i = 0; i < steps.size(); bound |= steps[i++].writes) {
    if (!steps[i].is_generator()) continue;
    const std::vector<bool> tied = TiedSteps(steps, i, bound);
    bool is_needed = false;
    bool multiplies = false;
    bool has_sibling = after_generator;
    for (std::size_t j = i; j < steps.size(); ++j) {
      is_needed = is_needed || (tied[j] && (steps[j].writes & needed).any());
      multiplies = multiplies || (tied[j] && steps[j].is_generator() && steps[j].multiplies);
      has_sibling = has_sibling || (!tied[j] && steps[j].is_generator());
    }
    const auto* probe = steps[i].As<ProbeStep>();
    const bool is_plain_lookup = std::ranges::count(tied, true) == 1 && probe != nullptr &&
                                 steps[i].lineage == kNoSlot && probe->checked.empty();
    if (is_needed || !multiplies || !has_sibling || is_plain_lookup) {
      after_generator = true;
      continue;
    }
    std::vector<Step> inner;
    std::vector<Step> outer;
    for (std::size_t j = 0; j < steps.size(); ++j)
      (tied[j] ? inner : outer).push_back(std::move(steps[j]));
    ProjectEarly(inner, {}, counter);
    outer.insert(outer.begin() + static_cast<std::ptrdiff_t>(i),
                 WrapInExists(std::move(inner), false, counter));
    steps = std::move(outer);
  }
}

}  // namespace mvdb
