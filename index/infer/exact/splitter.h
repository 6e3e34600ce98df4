#pragma once

#include <boost/unordered/unordered_flat_map.hpp>
#include <functional>
#include <span>
#include <vector>

#include "base/containers.h"
#include "index/stored/index_reader.h"

namespace mvdb {

/// A partition, or a variable outside all. Formulas that share none are independent.
enum class ComponentId : std::uint64_t {};

/// One for all the variables that some object ties together.
inline ComponentId ComponentFor(const void* object) {
  return ComponentId{reinterpret_cast<std::uintptr_t>(object) | 1ULL << 63};
}

/// Whether walking a gate twice in one formula costs less than remembering that it was walked.
inline bool IsSmallGate(std::span<const Formula> inputs) {
  return inputs.size() <= 4 && std::ranges::none_of(inputs, &Formula::is_gate);
}

/// Rewrites `not (c and a) and not (c and b)` as `not (c and (a or b))`, if there is such a c.
std::optional<Formula> Factored(std::span<const Formula> conjuncts, Lineage& lineage);

/// Splits conjunctions into independent parts. For one thread.
class Splitter {
 public:
  Splitter(IndexReader& index, const Lineage& lineage, Budget& budget)
      : index_(&index), lineage_(&lineage), memory_(budget) {}

  ComponentId ComponentOf(VariableId variable);
  /// The conjuncts of `formula`, looking through nested conjunctions.
  std::vector<Formula> Conjuncts(Formula formula) const;
  using KeyOf = std::function<ComponentId(VariableId)>;
  /// Groups conjuncts so that no two groups share a component, or a key if `key_of` gives coarser
  /// ones.
  Lists<Formula> Split(std::span<const Formula> conjuncts, const KeyOf& key_of = {});
  /// The same groups, by the indexes of their members.
  Lists<std::uint32_t> SplitIndexes(std::span<const Formula> formulas, const KeyOf& key_of);

 private:
  DisjointSets Connect(std::span<const Formula> conjuncts, const KeyOf& key_of);

  IndexReader* index_;
  const Lineage* lineage_;
  Reservation memory_;
  /// The first conjunct to reach each component or gate.
  boost::unordered_flat_map<ComponentId, std::uint32_t> owners_;
  std::vector<Formula> pending_;
};

}  // namespace mvdb
