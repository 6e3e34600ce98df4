#include "index/learn/label_conflicts.h"

#include <set>
#include "base/parallel.h"
#include "index/sat/hard_constraints.h"

namespace mvdb {
namespace {

constexpr std::size_t kExamples = 3;

/// Takes out the labels of one clash after another. Those that it has taken out may clash with
/// more.
LabelConflicts ConflictsIn(std::span<const Factor> partition, GroundModel& model) {
  std::vector<Factor> kept;
  std::ranges::copy_if(partition, std::back_inserter(kept), &Factor::hard);
  LabelConflicts found;
  std::vector<Factor> dropped;
  const auto drop_a_clash = [&](std::span<const Factor> extra) {
    std::vector<Factor> all = kept;
    all.insert(all.end(), extra.begin(), extra.end());
    if (HardConstraints(model.gates(), all).HasWorld()) return false;
    std::vector<Factor> clash;
    std::set<Row> labels;
    for (const std::uint32_t place : HardConstraints(model.gates(), all).FindClash().factors) {
      if (clash.emplace_back(all[place]).view == kLabelView && place < kept.size())
        labels.insert(all[place].row);
    }
    if (labels.empty() && extra.empty()) ThrowNoPossibleWorld(model, clash);
    if (found.examples.empty()) found.examples.push_back(clash);
    const auto is_dropped = [&](const Factor& factor) {
      return factor.view == kLabelView && labels.contains(factor.row);
    };
    if (extra.empty()) std::ranges::copy_if(kept, std::back_inserter(dropped), is_dropped);
    std::erase_if(kept, is_dropped);
    found.labels.insert(found.labels.end(), labels.begin(), labels.end());
    return !labels.empty();
  };
  while (drop_a_clash({})) {
  }
  for (const Factor& label : dropped) {
    while (drop_a_clash({&label, 1})) {
    }
  }
  return found;
}

}  // namespace

LabelConflicts FindConflicts(GroundModel& model, const Lists<Factor>& labelled, unsigned threads) {
  LabelConflicts all;
  ParallelMap(
      threads, labelled.size(),
      [&](std::size_t i, unsigned) { return ConflictsIn(labelled[i], model); },
      [&](LabelConflicts own) {
        all.labels.insert(all.labels.end(), own.labels.begin(), own.labels.end());
        if (!own.examples.empty() && all.examples.size() < kExamples)
          all.examples.push_back(std::move(own.examples[0]));
      });
  std::ranges::sort(all.labels);
  all.labels.erase(std::unique(all.labels.begin(), all.labels.end()), all.labels.end());
  return all;
}

}  // namespace mvdb
