#include "index/learn/label_conflicts.h"

#include <map>
#include <set>

#include "base/running/parallel.h"
#include "base/running/work.h"
#include "index/sat/hard_constraints.h"

namespace mvdb {
namespace {

constexpr std::size_t kExamples = 3;

/// Most clashes are one constraint with a label on each of its tuples, and need no solver.
LabelConflicts DirectConflicts(std::span<const Factor> factors, const GateSource& gates) {
  std::map<Formula, const Factor*> labels;
  for (const Factor& factor : factors) {
    if (factor.view == kLabelView) labels.emplace(factor.formula, &factor);
  }
  LabelConflicts found;
  for (const Factor& factor : factors) {
    const bool is_choice = factor.is_choice();
    if (factor.view == kLabelView || !factor.formula.is_gate() ||
        !(is_choice || factor.formula.negated()))
      continue;
    const std::span<const Formula> inputs = gates.Inputs(factor.formula.index());
    std::vector<Factor> clash{factor};
    Tick(inputs.size());
    for (const Formula input : inputs) {
      if (const auto label = labels.find(input); label != labels.end())
        clash.push_back(*label->second);
    }
    if (clash.size() <= (is_choice ? 2 : inputs.size())) continue;
    for (const Factor& label : std::span(clash).subspan(1)) found.labels.push_back(label.row);
    if (found.examples.empty()) found.examples.push_back(std::move(clash));
  }
  std::ranges::sort(found.labels);
  return found;
}

/// Takes out the labels of one clash after another. Those that it has taken out may clash with
/// more.
LabelConflicts ConflictsIn(std::span<const Factor> partition, GroundModel& model) {
  std::vector<Factor> kept;
  std::ranges::copy_if(partition, std::back_inserter(kept), &Factor::hard);
  LabelConflicts found = DirectConflicts(kept, model.gates());
  std::erase_if(kept, [&](const Factor& factor) {
    return factor.view == kLabelView && std::ranges::binary_search(found.labels, factor.row);
  });
  std::vector<Factor> dropped;
  const auto drop_a_clash = [&](std::span<const Factor> extra) {
    std::vector<Factor> all = kept;
    all.insert(all.end(), extra.begin(), extra.end());
    if (HardConstraints(model.gates(), all).HasWorld()) return false;
    std::vector<Factor> clash;
    std::set<Row> labels;
    for (const std::uint32_t index : HardConstraints(model.gates(), all).FindClash().factors) {
      if (clash.emplace_back(all[index]).view == kLabelView && index < kept.size())
        labels.insert(all[index].row);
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
