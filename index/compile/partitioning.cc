#include <algorithm>
#include <cstdint>
#include <vector>

#include "index/compile/ground_model.h"
#include "mvdb/error.h"

namespace mvdb {
namespace {

std::vector<Factor> Simplify(GroundModel& model, std::vector<Factor> factors) {
  const GateSource& gates = model.gates();
  std::vector<bool> was_split(gates.gate_count());
  std::size_t kept = 0;
  for (std::size_t i = 0; i < factors.size(); ++i) {
    Factor factor = factors[i];
    if (factor.weight == 0) {
      factor.formula = !factor.formula;
      factor.weight = kInfinity;
    }
    if (factor.hard() && factor.formula == Formula::False())
      ThrowNoPossibleWorld(model, {&factor, 1});
    if (factor.formula.is_constant() || factor.weight == 1) continue;
    if (!factor.hard() || !factor.formula.is_gate() || factor.formula.negated()) {
      factors[kept++] = factor;
    } else if (!was_split[factor.formula.index()]) {
      was_split[factor.formula.index()] = true;
      for (const Formula conjunct : gates.Inputs(factor.formula.index())) {
        factors.push_back({conjunct, factor.view, factor.row, kInfinity});
      }
    }
  }
  factors.resize(kept);
  return factors;
}

}  // namespace

Lists<Factor> FindPartitions(GroundModel& model, std::vector<Factor> factors) {
  factors = Simplify(model, std::move(factors));
  if (factors.empty()) return {};
  const GateSource& gates = model.gates();
  const std::uint32_t variables = model.variable_count();
  const auto wire_of = [&](Formula formula) {
    return formula.index() + (formula.is_gate() ? variables : 0);
  };

  const std::size_t wires = std::size_t{variables} + gates.gate_count();
  DisjointSets sets(wires);
  std::vector<std::uint8_t> used(gates.gate_count());
  const auto use = [&](Formula formula) {
    if (formula.is_gate()) used[formula.index()] = 1;
  };
  for (const Factor& factor : factors) use(factor.formula);
  for (std::uint32_t gate = gates.gate_count(); gate-- > 1;) {
    if (used[gate] == 0) continue;
    for (const Formula input : gates.Inputs(gate)) {
      use(input);
      sets.Unite(variables + gate, wire_of(input));
    }
  }
  // A set is named by its least wire, which is a variable.
  return GroupBySet<Factor>(
      factors, variables, [&](std::uint32_t i) { return sets.Find(wire_of(factors[i].formula)); });
}

void ThrowNoPossibleWorld(GroundModel& model, std::span<const Factor> clash) {
  std::vector<std::string> lines;
  for (const Factor& factor : clash) {
    constexpr std::size_t kEnoughToShow = 1000;
    const std::vector<VariableId> tuples = Support(model.gates(), factor.formula, kEnoughToShow);
    lines.push_back(model.DescribeConstraint(factor) +
                    (tuples.empty() ? ", but certain tuples decide otherwise"
                                    : ", over " + model.DescribeSome(tuples)));
  }
  std::string message =
      clash.size() == 1 ? "no possible world:" : "no possible world: these clash:";
  for (const std::string& line : lines) message += (clash.size() == 1 ? " " : "\n  ") + line;
  throw Error(ErrorCode::kNoPossibleWorld, message);
}

}  // namespace mvdb
