#include "index/circuits/circuit.h"

#include <algorithm>
#include <boost/sort/pdqsort/pdqsort.hpp>

#include "base/containers.h"
#include "base/running/work.h"

namespace mvdb {

Circuit& CircuitCutter::Cut(const GateSource& gates, std::span<const Formula> roots,
                            const Arrange& arrange) {
  std::vector<VariableId>& variables = circuit_.variables;
  Recycle(numbers_);
  numbers_.reserve(roots.size());
  variables.clear();
  gate_numbers_.clear();
  const auto reach = [&](Formula formula) {
    Tick(2);
    if (formula.is_constant() || !numbers_.emplace(formula.Positive().bits(), 0).second) return;
    formula.is_gate() ? gate_numbers_.push_back(formula.index())
                      : variables.push_back(formula.variable());
  };
  std::ranges::for_each(roots, reach);
  for (std::size_t visited = 0; visited < gate_numbers_.size();) {
    std::ranges::for_each(gates.Inputs(gate_numbers_[visited++]), reach);
  }
  boost::sort::pdqsort(variables.begin(), variables.end());
  boost::sort::pdqsort(gate_numbers_.begin(), gate_numbers_.end());
  if (arrange) arrange(variables);
  for (std::uint32_t i = 0; i < variables.size(); ++i)
    numbers_[Formula::Variable(variables[i]).bits()] = i;

  const auto renumber = [&](Formula formula) {
    Tick();
    return formula.WithIndex(numbers_[formula.Positive().bits()]);
  };
  circuit_.gates.Clear();
  for (const std::uint32_t gate : gate_numbers_) {
    inputs_.clear();
    std::ranges::transform(gates.Inputs(gate), std::back_inserter(inputs_), renumber);
    numbers_[Formula::Gate(gate).bits()] = circuit_.gates.AddGate(inputs_).index();
  }
  circuit_.roots.resize(roots.size());
  std::ranges::transform(roots, circuit_.roots.begin(), renumber);
  circuit_.soft.assign(roots.size(), false);
  circuit_.kinds.clear();
  return circuit_;
}

void Circuit::TakeKinds(std::span<const Factor> factors) {
  kinds.resize(factors.size());
  for (std::size_t i = 0; i < factors.size(); ++i) {
    soft[i] = !factors[i].hard();
    kinds[i] = factors[i].kind;
  }
}

void Circuit::SpellOutChoices() {
  for (std::size_t root = 0; root < kinds.size(); ++root)
    roots[root] = Demanded(roots[root], kinds[root], gates);
  kinds.clear();
}

Formula Paste(const Circuit& circuit, Lineage& lineage) {
  const std::uint32_t before = lineage.gate_count() - 1;
  const auto pasted = [&](Formula formula) {
    if (formula.is_constant()) return formula;
    return formula.WithIndex(formula.is_gate() ? before + formula.index()
                                               : Index(circuit.variables[formula.index()]));
  };
  std::vector<Formula> inputs;
  for (std::uint32_t gate = 1; gate < circuit.gates.gate_count(); ++gate) {
    inputs.clear();
    std::ranges::transform(circuit.gates.Inputs(gate), std::back_inserter(inputs), pasted);
    lineage.AddGate(inputs);
  }
  return pasted(circuit.roots[0]);
}

}  // namespace mvdb
