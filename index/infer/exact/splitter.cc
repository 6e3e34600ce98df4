#include "index/infer/exact/splitter.h"

#include <algorithm>
#include <boost/unordered/unordered_flat_set.hpp>

#include "base/running/work.h"

namespace mvdb {
namespace {

ComponentId GateComponent(std::uint32_t gate) {
  return ComponentId{2ULL << 32 | gate};
}

}  // namespace

std::optional<Formula> Factored(std::span<const Formula> conjuncts, Lineage& lineage) {
  std::vector<Formula> term;
  const auto read_term = [&](Formula conjunct) {
    term.assign(1, !conjunct);
    if (!conjunct.is_gate() || !conjunct.negated()) return;
    const std::span<const Formula> inputs = lineage.Inputs(conjunct.index());
    term.assign(inputs.begin(), inputs.end());
    std::ranges::sort(term);
  };
  read_term(conjuncts[0]);
  std::vector<Formula> common = term;
  for (const Formula conjunct : conjuncts.subspan(1)) {
    read_term(conjunct);
    std::erase_if(common, [&](Formula input) { return !std::ranges::binary_search(term, input); });
    if (common.empty()) return std::nullopt;
  }
  std::vector<Formula> rests;
  for (const Formula conjunct : conjuncts) {
    read_term(conjunct);
    std::erase_if(term, [&](Formula input) { return std::ranges::binary_search(common, input); });
    rests.push_back(lineage.And(term));
  }
  common.push_back(lineage.Or(rests));
  return !lineage.And(common);
}

ComponentId Splitter::ComponentOf(VariableId variable) {
  const std::optional<PartitionId> partition = index_->PartitionOf(variable);
  return partition ? ComponentId{1ULL << 32 | Index(*partition)} : ComponentId{Index(variable)};
}

std::vector<Formula> Splitter::Conjuncts(Formula formula) const {
  if (!formula.is_gate() || formula.negated()) return {formula};
  std::vector<Formula> conjuncts;
  boost::unordered_flat_set<std::uint32_t> seen;
  for (std::vector<std::uint32_t> gates{formula.index()}; !gates.empty();) {
    const std::span<const Formula> inputs = lineage_->Inputs(gates.back());
    gates.pop_back();
    for (const Formula input : inputs) {
      if (!input.is_gate() || input.negated()) {
        conjuncts.push_back(input);
      } else if (seen.insert(input.index()).second) {
        gates.push_back(input.index());
      }
    }
  }
  return conjuncts;
}

DisjointSets Splitter::Connect(std::span<const Formula> conjuncts, const KeyOf& key_of) {
  constexpr std::size_t kBytesPerOwner = 48;
  memory_.Cover(kBytesPerOwner * conjuncts.size());
  Recycle(owners_);
  owners_.reserve(conjuncts.size());
  DisjointSets sets(conjuncts.size());

  for (std::uint32_t conjunct = 0; conjunct < conjuncts.size(); ++conjunct) {
    const auto claim = [&](ComponentId component) {
      const auto [owner, is_new] = owners_.emplace(component, conjunct);
      if (!is_new) sets.Unite(owner->second, conjunct);
      return is_new;
    };
    for (pending_.assign(1, conjuncts[conjunct]); !pending_.empty(); Tick(4)) {
      const Formula next = pending_.back();
      pending_.pop_back();
      if (!next.is_gate()) {
        claim(key_of ? key_of(next.variable()) : ComponentOf(next.variable()));
        continue;
      }
      const std::span<const Formula> inputs = lineage_->Inputs(next.index());
      const bool is_small = IsSmallGate(inputs);
      if (!is_small && !claim(GateComponent(next.index()))) continue;
      for (const Formula input : inputs) pending_.push_back(input);
    }
  }
  return sets;
}

Lists<std::uint32_t> Splitter::SplitIndexes(std::span<const Formula> formulas,
                                            const KeyOf& key_of) {
  DisjointSets sets = Connect(formulas, key_of);
  std::vector<std::uint32_t> offsets(formulas.size());
  std::iota(offsets.begin(), offsets.end(), 0);
  return GroupBySet<std::uint32_t>(offsets, offsets.size(),
                                   [&](std::uint32_t offset) { return sets.Find(offset); });
}

Lists<Formula> Splitter::Split(std::span<const Formula> conjuncts, const KeyOf& key_of) {
  DisjointSets sets = Connect(conjuncts, key_of);
  return GroupBySet(conjuncts, conjuncts.size(),
                    [&](std::uint32_t conjunct) { return sets.Find(conjunct); });
}

}  // namespace mvdb
