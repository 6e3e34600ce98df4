#include "base/lineage.h"

#include <algorithm>
#include <array>
#include <boost/unordered/unordered_flat_set.hpp>
#include <limits>

#include "base/running/budget.h"
#include "mvdb/error.h"

namespace mvdb {

Formula Lineage::And(std::span<Formula> inputs) {
  Tick(inputs.size());
  if (!std::ranges::is_sorted(inputs)) std::ranges::sort(inputs);
  std::size_t kept = 0;
  for (const Formula input : inputs) {
    if (input == Formula::False() || (kept > 0 && input == !inputs[kept - 1])) {
      return Formula::False();
    }
    if (input != Formula::True() && (kept == 0 || input != inputs[kept - 1])) {
      inputs[kept++] = input;
    }
  }
  if (kept <= 1) return kept == 0 ? Formula::True() : inputs[0];
  return AddGate(inputs.first(kept));
}

Formula Lineage::Or(std::span<Formula> inputs) {
  for (Formula& input : inputs) input = !input;
  return !And(inputs);
}

Formula Lineage::And(Formula a, Formula b) {
  std::array inputs{a, b};
  return And(inputs);
}

Formula Lineage::AddGate(std::span<const Formula> inputs) {
  const std::uint32_t number = gate_count();
  if (number >= kMaxFormulaIndex ||
      inputs_.size() + inputs.size() > std::numeric_limits<std::uint32_t>::max()) {
    throw Error(ErrorCode::kLimit, "lineage has more than 2^30 gates or 2^32 inputs");
  }
  for (const Formula input : inputs) inputs_.push_back(input);
  ends_.push_back(static_cast<std::uint32_t>(inputs_.size()));
  return Formula::Gate(number);
}

GateShift Lineage::Absorb(const Lineage& other) {
  const GateShift shift{other.first_, gate_count() - other.first_};
  for (std::uint32_t gate = other.first_; gate < other.gate_count(); ++gate) {
    const std::span<const Formula> inputs = other.Inputs(gate);
    AddGate(inputs);
    for (Formula& input : std::span(inputs_).last(inputs.size())) input = shift(input);
  }
  return shift;
}

void Lineage::Truncate(std::uint32_t count) {
  ends_.resize(count - first_);
  inputs_.resize(ends_.empty() ? 0 : ends_.back());
}

std::size_t Lineage::bytes() const {
  return BytesOf(ends_, inputs_);
}

std::span<const Formula> GateNumbers::Inputs(std::uint32_t /*gate*/) const {
  throw InternalError("read a gate that another thread owns");
}

std::vector<VariableId> Support(const GateSource& gates, Formula formula, std::size_t most) {
  if (!formula.is_gate()) return {formula.variable()};
  return Support(gates, {&formula, 1}, most);
}

std::vector<VariableId> Support(const GateSource& gates, std::span<const Formula> formulas,
                                std::size_t most) {
  std::vector<VariableId> variables;
  boost::unordered_flat_set<std::uint32_t> seen;
  std::vector<Formula> pending(formulas.begin(), formulas.end());
  while (!pending.empty() && variables.size() < most) {
    const Formula next = pending.back().Positive();
    pending.pop_back();
    Tick(4);
    if (!seen.insert(next.bits()).second) continue;
    if (next.is_gate()) {
      const std::span<const Formula> inputs = gates.Inputs(next.index());
      pending.insert(pending.end(), inputs.rbegin(), inputs.rend());
    } else {
      variables.push_back(next.variable());
    }
  }
  std::ranges::sort(variables);
  return variables;
}

}  // namespace mvdb
