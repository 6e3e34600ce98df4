#include "index/sat/hard_constraints.h"

#include <algorithm>
#include <cadical.hpp>
#include <map>
#include <numeric>

#include "base/running/work.h"
#include "base/text/text.h"
#include "mvdb/error.h"

namespace mvdb {
namespace {

constexpr int kSatisfiable = 10;
constexpr int kUnsatisfiable = 20;
/// The length of a search that may give up.
constexpr int kConflicts = 5000;

}  // namespace

/// Holds the definition of each gate that a hard factor reads.
class HardConstraints::Solver final : CaDiCaL::Terminator {
 public:
  Solver(const GateSource& gates, std::span<const Factor> factors, const Priority& priority) {
    std::vector<Formula> roots(factors.size());
    std::ranges::transform(factors, roots.begin(), &Factor::formula);
    CircuitCutter cutter;
    Circuit& circuit = cutter.Cut(gates, roots);
    circuit.TakeKinds(factors);
    circuit.SpellOutChoices();
    variables = circuit.variables;
    numbers.resize(circuit.node_count());
    std::iota(numbers.begin(), numbers.end(), 1);
    if (priority) {
      // The solver's first decisions are on its highest numbers.
      std::ranges::reverse(numbers);
      std::vector<std::pair<double, std::size_t>> ranked;
      for (const VariableId variable : variables)
        ranked.emplace_back(-priority(variable), ranked.size());
      std::ranges::sort(ranked);
      for (std::size_t i = 0; i < ranked.size(); ++i)
        numbers[ranked[i].second] = static_cast<int>(numbers.size() - i);
    }
    const auto literal = [&](Formula formula) {
      return numbers[circuit.NodeOf(formula)] * (formula.negated() ? -1 : 1);
    };
    sat.set("quiet", 1);
    sat.set("lucky", 0);  // A lucky guess would ignore the phases.
    sat.connect_terminator(this);
    sat.reserve(static_cast<int>(numbers.size()));
    std::vector<bool> needed(circuit.node_count());
    for (std::uint32_t i = 0; i < factors.size(); ++i) {
      if (!factors[i].hard()) continue;
      needed[circuit.NodeOf(circuit.roots[i])] = true;
      demands.emplace_back(i, literal(circuit.roots[i]));
    }
    for (std::uint32_t number = circuit.gates.gate_count(); number-- > 0;) {
      const Formula gate = Formula::Gate(number);
      if (!needed[circuit.NodeOf(gate)]) continue;
      for (const Formula input : circuit.gates.Inputs(number)) {
        Tick(16);
        needed[circuit.NodeOf(input)] = true;
        for (const int item : {-literal(gate), literal(input), 0}) sat.add(item);
      }
      for (const Formula input : circuit.gates.Inputs(number)) sat.add(-literal(input));
      for (const int item : {literal(gate), 0}) sat.add(item);
    }
  }

  int Solve() {
    const int status = sat.solve();
    if (failure_) std::rethrow_exception(std::exchange(failure_, nullptr));
    return status;
  }

  using Demands = std::vector<std::pair<std::uint32_t, int>>;

  /// Cuts `some` down to those that the solver needed, if it proves that they clash.
  bool Refutes(Demands& some, int conflicts) {
    for (const auto& [factor, literal] : some) sat.assume(literal);
    sat.limit("conflicts", conflicts);
    if (Solve() != kUnsatisfiable) return false;
    std::erase_if(some, [&](const auto& demand) { return !sat.failed(demand.second); });
    return true;
  }

  CaDiCaL::Solver sat;
  std::vector<VariableId> variables;
  /// By node, so the variables come first.
  std::vector<int> numbers;
  /// Each hard factor's index, and the literal that it needs true, until they become clauses.
  Demands demands;

 private:
  bool terminate() override {
    try {
      Tick(256);
    } catch (...) {
      failure_ = std::current_exception();
    }
    return failure_ != nullptr;
  }

  std::exception_ptr failure_;
};

HardConstraints::HardConstraints(const GateSource& gates, std::span<const Factor> factors,
                                 const Priority& priority)
    : solver_(std::make_unique<Solver>(gates, factors, priority)) {}

HardConstraints::~HardConstraints() = default;

bool HardConstraints::HasWorld() {
  for (const auto& [factor, literal] : std::exchange(solver_->demands, {})) {
    for (const int item : {literal, 0}) solver_->sat.add(item);
  }
  return solver_->Solve() == kSatisfiable;
}

const std::vector<VariableId>& HardConstraints::variables() const {
  return solver_->variables;
}

std::vector<bool> HardConstraints::FindNear(const std::vector<bool>& wanted) {
  const std::vector<int>& numbers = solver_->numbers;
  for (std::size_t i = 0; i < wanted.size(); ++i)
    solver_->sat.phase(wanted[i] ? numbers[i] : -numbers[i]);
  if (!HasWorld()) throw InternalError("hard constraints have no world");
  std::vector<bool> world(wanted.size());
  for (std::size_t i = 0; i < world.size(); ++i) world[i] = solver_->sat.val(numbers[i]) > 0;
  return world;
}

bool HardConstraints::Forces(std::size_t index, bool value) {
  Solver::Demands other{{0, value ? -solver_->numbers[index] : solver_->numbers[index]}};
  return solver_->Refutes(other, kConflicts);
}

HardConstraints::Clash HardConstraints::FindClash() {
  // Each trial takes time linear in the factors. A clash that is long is a chain, with nothing
  // spare.
  const std::size_t most_trials = 20 + (5'000'000 / (solver_->demands.size() + 1));
  Solver::Demands core = solver_->demands;
  Clash clash{.is_proven = solver_->Refutes(core, kConflicts)};
  for (std::size_t needed = 0, trials = 0;
       clash.is_proven && needed < core.size() && trials < most_trials; ++trials) {
    Solver::Demands fewer = core;
    fewer.erase(fewer.begin() + static_cast<std::ptrdiff_t>(core.size() - 1 - needed));
    solver_->Refutes(fewer, kConflicts) ? void(core = std::move(fewer)) : void(++needed);
  }
  for (const auto& [factor, literal] : core) clash.factors.push_back(factor);
  return clash;
}

std::string DescribeConstraints(std::span<const Factor> factors, const GateSource& gates,
                                VariableSource& names) {
  constexpr std::size_t kFewLines = 8;
  constexpr std::size_t kEnoughTuples = 1000;
  std::map<std::uint32_t, std::size_t> seen;
  for (const Factor& factor : factors) seen[factor.view] = 0;
  std::string text;
  std::size_t left_out = 0;
  for (const Factor& factor : factors) {
    if (factors.size() > kFewLines && seen[factor.view]++ > (kFewLines - 1) / seen.size()) {
      ++left_out;
      continue;
    }
    const std::vector<VariableId> tuples = Support(gates, factor.formula, kEnoughTuples);
    text += "\n  " + names.DescribeConstraint(factor) +
            (tuples.empty() ? ", but certain tuples decide otherwise"
                            : ", over " + names.DescribeSome(tuples));
  }
  return left_out == 0 ? text : text + "\n  and " + WithCommas(left_out) + " more of these views";
}

}  // namespace mvdb
