#include "index/infer/splitter.h"

#include <algorithm>
#include <boost/unordered/unordered_flat_set.hpp>

#include "index/tuning.h"

namespace mvdb {
namespace {

ComponentId GateComponent(std::uint32_t gate) {
  return ComponentId{2ULL << 32 | gate};
}

}  // namespace

ComponentId Splitter::ComponentOf(VariableId variable) {
  const std::optional<PartitionId> partition = index_->PartitionOf(variable);
  return partition ? ComponentId{1ULL << 32 | Index(*partition)} : ComponentId{Index(variable)};
}

bool Splitter::IsModule(std::uint32_t gate) const {
  const auto found = gate < lasting_gates_ ? large_gates_.find(gate) : large_gates_.end();
  return found != large_gates_.end() && found->second == Status::kModule;
}

/// Modules share no component, so two different ones are independent without a look inside.
bool Splitter::TryModule(std::uint32_t gate) {
  const auto [entry, is_new] = large_gates_.emplace(gate, Status::kSeenOnce);
  if (is_new || entry->second != Status::kSeenOnce) return entry->second == Status::kModule;
  const std::vector<VariableId> variables = Support(*lineage_, Formula::Gate(gate));
  const bool overlaps = std::ranges::any_of(
      variables, [&](VariableId v) { return module_of_.contains(ComponentOf(v)); });
  entry->second = overlaps ? Status::kOverlapping : Status::kModule;
  if (overlaps) return false;
  for (const VariableId variable : variables) module_of_.emplace(ComponentOf(variable), gate);
  return true;
}

std::vector<Formula> Splitter::Conjuncts(Formula formula) const {
  if (!formula.is_gate() || formula.negated()) return {formula};
  std::vector<Formula> conjuncts;
  boost::unordered_flat_set<std::uint32_t> seen;
  for (std::vector<std::uint32_t> gates{formula.index()}; !gates.empty();) {
    const std::span<const Formula> inputs = lineage_->Inputs(gates.back());
    gates.pop_back();
    for (const Formula input : inputs) {
      const bool may_be_module =
          input.is_gate() && !input.negated() && input.index() < lasting_gates_ &&
          lineage_->Inputs(input.index()).size() >= tuning::kFewestModuleInputs;
      if (!input.is_gate() || input.negated() || may_be_module) {
        conjuncts.push_back(input);
      } else if (seen.insert(input.index()).second) {
        gates.push_back(input.index());
      }
    }
  }
  return conjuncts;
}

Lists<Formula> Splitter::Split(std::span<const Formula> conjuncts) {
  constexpr std::size_t kBytesPerOwner = 48;
  memory_.Cover(kBytesPerOwner * conjuncts.size());
  Recycle(owners_);
  owners_.reserve(conjuncts.size());
  DisjointSets sets(conjuncts.size());
  bool has_module = false;
  for (std::uint32_t conjunct = 0; conjunct < conjuncts.size(); ++conjunct) {
    const auto claim = [&](ComponentId component) {
      const auto [owner, is_new] = owners_.emplace(component, conjunct);
      if (!is_new) sets.Unite(owner->second, conjunct);
      return is_new;
    };
    for (pending_.assign(1, conjuncts[conjunct]); !pending_.empty(); ticker_.Tick()) {
      const Formula next = pending_.back();
      pending_.pop_back();
      if (!next.is_gate()) {
        claim(ComponentOf(next.variable()));
        continue;
      }
      const std::span<const Formula> inputs = lineage_->Inputs(next.index());
      const bool is_small = inputs.size() <= tuning::kFewGateInputs &&
                            std::ranges::none_of(inputs, &Formula::is_gate);
      if (!is_small && !claim(GateComponent(next.index()))) continue;
      if (inputs.size() >= tuning::kFewestModuleInputs && next.index() < lasting_gates_ &&
          TryModule(next.index())) {
        has_module = true;
      } else {
        for (const Formula input : inputs) pending_.push_back(input);
      }
    }
  }
  if (has_module) {
    for (const auto& [component, conjunct] : owners_) {
      const auto module = module_of_.find(component);
      const auto owner =
          module == module_of_.end() ? owners_.end() : owners_.find(GateComponent(module->second));
      if (owner != owners_.end()) sets.Unite(owner->second, conjunct);
    }
  }
  return GroupBySet(conjuncts, conjuncts.size(),
                    [&](std::uint32_t conjunct) { return sets.Find(conjunct); });
}

}  // namespace mvdb
