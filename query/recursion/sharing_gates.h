#pragma once

#include <boost/unordered/unordered_flat_map.hpp>
#include <span>

#include "base/lineage.h"

namespace mvdb {

/// Adds gates to a lineage, but a gate of two inputs only once. Links that go both ways then give
/// one gate for both directions, which halves the width of what is to be solved.
class SharingGates {
 public:
  explicit SharingGates(Lineage& lineage) : lineage_(&lineage) {}

  Formula And(Formula a, Formula b) {
    if (a.is_constant() || b.is_constant() || a.Positive() == b.Positive())
      return lineage_->And(a, b);
    const auto [entry, is_new] = pairs_.try_emplace(KeyOf(a, b));
    if (is_new) entry->second = lineage_->And(a, b);
    return entry->second;
  }
  Formula Or(Formula a, Formula b) { return !And(!a, !b); }

  /// As for a Lineage.
  Formula And(std::span<Formula> inputs) {
    return inputs.size() == 2 ? And(inputs[0], inputs[1]) : lineage_->And(inputs);
  }
  Formula Or(std::span<Formula> inputs) {
    return inputs.size() == 2 ? Or(inputs[0], inputs[1]) : lineage_->Or(inputs);
  }

  /// The first gate that was met with the same two inputs, for one that was made elsewhere.
  Formula Shared(Formula formula) {
    const std::span<const Formula> inputs =
        formula.is_gate() ? lineage_->Inputs(formula.index()) : std::span<const Formula>();
    if (inputs.size() != 2) return formula;
    return pairs_.try_emplace(KeyOf(inputs[0], inputs[1]), formula.Positive())
        .first->second.NegatedIf(formula.negated());
  }

  std::uint32_t gate_count() const { return lineage_->gate_count(); }

 private:
  static std::uint64_t KeyOf(Formula a, Formula b) {
    return std::uint64_t{std::min(a, b).bits()} << 32 | std::max(a, b).bits();
  }

  Lineage* lineage_;
  boost::unordered_flat_map<std::uint64_t, Formula> pairs_;
};

}  // namespace mvdb
