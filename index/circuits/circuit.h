#pragma once

#include <boost/unordered/unordered_flat_map.hpp>
#include <functional>
#include <span>
#include <vector>

#include "base/lineage.h"
#include "index/circuits/factor.h"

namespace mvdb {

/// Some formulas cut out of a large lineage, with their variables and gates numbered from 0 and 1.
/// Everything that orders or compiles works on these dense numbers.
struct Circuit {
  /// The real variable behind each number.
  std::vector<VariableId> variables;
  Lineage gates;
  std::vector<Formula> roots;
  /// Whether each root is a view tuple with a weight, rather than a formula that must hold.
  std::vector<bool> soft;
  /// As for a Factor; it may be shorter than the roots.
  std::vector<FactorKind> kinds;

  FactorKind KindOf(std::size_t root) const {
    return root < kinds.size() ? kinds[root] : FactorKind::kFormula;
  }
  /// Makes the first roots what the factors are.
  void TakeKinds(std::span<const Factor> factors);
  /// Replaces each choice by gates that say the same.
  void SpellOutChoices();

  std::size_t size() const { return variables.size() + gates.inputs().size() + roots.size(); }

  /// One number for a variable or a gate: the variables first.
  std::size_t NodeOf(Formula formula) const {
    return formula.index() + (formula.is_gate() ? variables.size() : 0);
  }
  std::size_t node_count() const { return variables.size() + gates.gate_count(); }
};

/// Copies a circuit back into a lineage, and returns its first root there.
Formula Paste(const Circuit& circuit, Lineage& lineage);

/// Cuts circuits, reusing its memory from one to the next.
class CircuitCutter {
 public:
  /// May reorder the variables, which are ascending when it is called.
  using Arrange = std::function<void(std::span<VariableId>)>;

  /// Every root is hard until the caller says otherwise. The result lasts until the next call.
  Circuit& Cut(const GateSource& gates, std::span<const Formula> roots,
               const Arrange& arrange = {});

 private:
  Circuit circuit_;
  boost::unordered_flat_map<std::uint32_t, std::uint32_t> numbers_;
  std::vector<std::uint32_t> gate_numbers_;
  std::vector<Formula> inputs_;
};

}  // namespace mvdb
