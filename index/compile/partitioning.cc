#include <algorithm>
#include <bit>
#include <cstdint>
#include <vector>

#include "base/running/work.h"
#include "index/circuits/circuit.h"
#include "index/compile/ground_model.h"
#include "index/sat/hard_constraints.h"
#include "mvdb/error.h"

namespace mvdb {
namespace {

std::vector<Factor> Simplify(GroundModel& model, std::vector<Factor> factors,
                             bool* has_shared_constraints) {
  const GateSource& gates = model.gates();
  // By gate, the view tuple in whose name it was split.
  boost::unordered_flat_map<std::uint32_t, std::pair<std::uint32_t, Row>> split;
  std::size_t kept = 0;
  for (std::size_t i = 0; i < factors.size(); ++i) {
    Factor factor = factors[i];
    Tick();
    if (factor.weight.never()) {
      factor.formula = !factor.formula;
      factor.weight = TupleWeight::Always();
    }
    if (factor.is_violated()) ThrowNoPossibleWorld(model, {&factor, 1});
    if (factor.formula.is_constant() || factor.weight.NearestOdds() == 1) continue;
    if (!factor.hard() || factor.kind != FactorKind::kFormula || !factor.formula.is_gate() ||
        factor.formula.negated()) {
      factors[kept++] = factor;
      continue;
    }
    const std::pair name(factor.view, factor.row);
    if (const auto [first, is_new] = split.emplace(factor.formula.index(), name); is_new) {
      for (const Formula conjunct : gates.Inputs(factor.formula.index()))
        factors.push_back({conjunct, factor.view, factor.row});
    } else if (has_shared_constraints != nullptr && first->second != name) {
      *has_shared_constraints = true;
    }
  }
  factors.resize(kept);
  return factors;
}

/// Numbers some of the variables from 0, in a bit and a half for each of all.
class VariableRanks {
 public:
  explicit VariableRanks(std::uint32_t variables) : words_((variables / 64) + 1) {}

  void Mark(std::uint32_t variable) { words_[variable / 64] |= 1ULL << (variable % 64); }

  /// Ends the marking.
  std::uint32_t Count() {
    std::uint32_t count = 0;
    for (const std::uint64_t word : words_) {
      before_.push_back(count);
      count += static_cast<std::uint32_t>(std::popcount(word));
    }
    return count;
  }

  std::uint32_t operator[](std::uint32_t variable) const {
    return before_[variable / 64] + static_cast<std::uint32_t>(std::popcount(
                                        words_[variable / 64] & ((1ULL << (variable % 64)) - 1)));
  }

 private:
  std::vector<std::uint64_t> words_;
  std::vector<std::uint32_t> before_;
};

/// `formula_at(i)` is that of the factor `i` among `gates`.
Lists<Factor> GroupByComponent(std::span<const Factor> factors, const GateSource& gates,
                               std::uint32_t variable_count, auto formula_at) {
  // Most variables may be in no view.
  VariableRanks ranks(variable_count);
  std::vector<std::uint8_t> used(gates.gate_count());
  const auto use = [&](Formula formula) {
    formula.is_gate() ? void(used[formula.index()] = 1) : ranks.Mark(formula.index());
  };
  for (std::size_t i = 0; i < factors.size(); ++i) use(formula_at(i));
  for (std::uint32_t gate = gates.gate_count(); gate-- > 1;) {
    Tick();
    if (used[gate] != 0) std::ranges::for_each(gates.Inputs(gate), use);
  }

  const std::uint32_t variables = ranks.Count();
  const auto node_of = [&](Formula formula) {
    return formula.is_gate() ? variables + formula.index() : ranks[formula.index()];
  };
  DisjointSets sets(std::size_t{variables} + gates.gate_count());
  for (std::uint32_t gate = 1; gate < gates.gate_count(); ++gate) {
    if (used[gate] == 0) continue;
    Tick();
    for (const Formula input : gates.Inputs(gate)) sets.Unite(variables + gate, node_of(input));
  }
  // A set is named by its least node, which is a variable.
  return GroupBySet<Factor>(factors, variables,
                            [&](std::uint32_t i) { return sets.Find(node_of(formula_at(i))); });
}

}  // namespace

/// A change has a few factors among the gates of a whole model, and must not pass over those.
Lists<Factor> FindPartitions(GroundModel& model, std::vector<Factor> factors,
                             bool* has_shared_constraints) {
  constexpr std::size_t kFewFactors = 64;
  factors = Simplify(model, std::move(factors), has_shared_constraints);
  if (factors.empty()) return {};
  if (kFewFactors * factors.size() > model.gates().gate_count() + (model.variable_count() / 64))
    return GroupByComponent(factors, model.gates(), model.variable_count(),
                            [&](std::size_t i) { return factors[i].formula; });
  std::vector<Formula> formulas(factors.size());
  std::ranges::transform(factors, formulas.begin(), &Factor::formula);
  CircuitCutter cutter;
  const Circuit& circuit = cutter.Cut(model.gates(), formulas);
  return GroupByComponent(factors, circuit.gates,
                          static_cast<std::uint32_t>(circuit.variables.size()),
                          [&](std::size_t i) { return circuit.roots[i]; });
}

void ThrowNoPossibleWorld(GroundModel& model, std::span<const Factor> factors,
                          const GateSource* gates) {
  if (gates == nullptr) gates = &model.gates();
  const auto [indexes, is_proven] = HardConstraints(*gates, factors).FindClash();
  std::vector<Factor> clash;
  for (const std::uint32_t index : indexes) clash.push_back(factors[index]);
  const std::string lines = DescribeConstraints(clash, *gates, model);
  const std::string heading = is_proven ? " these clash:" : " some of these clash:";
  throw Error(ErrorCode::kNoPossibleWorld,
              "no possible world:" + (clash.size() == 1 ? lines.substr(2) : heading + lines));
}

}  // namespace mvdb
