#include "index/sat/hard_constraints.h"

#include <algorithm>
#include <cadical.hpp>
#include <map>
#include <numeric>

#include "base/graphs/record_graph.h"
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
      demands.emplace_back(i, literal(circuit.roots[i]));
      if (!factors[i].is_clustering()) {
        needed[circuit.NodeOf(circuit.roots[i])] = true;
        continue;
      }
      clusterings_.emplace_back(demands.back().second,
                                ReadRecordGraph(circuit.gates, circuit.roots[i]));
      for (const RecordEdge edge : clusterings_.back().second.items)
        sat.phase(-numbers[edge.variable]);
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

  using Demands = std::vector<std::pair<std::uint32_t, int>>;

  /// A search of `conflicts` may give up, unless that is negative.
  int Solve(const Demands& assumed = {}, int conflicts = -1) {
    while (true) {
      for (const auto& [factor, literal] : assumed) sat.assume(literal);
      sat.limit("conflicts", conflicts);
      const int status = sat.solve();
      if (failure_) std::rethrow_exception(std::exchange(failure_, nullptr));
      std::vector<int> clauses;
      for (const auto& [literal, graph] : clusterings_) {
        if (status == kSatisfiable && sat.val(literal) > 0)
          ListBrokenCycles(literal, graph, clauses);
      }
      if (clauses.empty()) return status;
      for (const int item : clauses) sat.add(item);
    }
  }

  /// Cuts `some` down to those that the solver needed, if it proves that they clash.
  bool Refutes(Demands& some, int conflicts) {
    if (Solve(some, conflicts) != kUnsatisfiable) return false;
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
  /// A clustering has a clause for each cycle, so it gets only those that a solution has broken:
  /// a false pair, and the path between its records in a breadth-first forest of the true ones.
  void ListBrokenCycles(int literal, const RecordGraph& graph, std::vector<int>& clauses) {
    struct Step {
      std::uint32_t root = 0;
      /// 0 until it is reached.
      std::uint32_t depth = 0;
      RecordEdge up;
    };
    const auto holds = [&](RecordEdge edge) { return sat.val(numbers[edge.variable]) > 0; };
    std::vector<Step> steps(graph.size());
    Tick(8 * graph.items.size());
    for (std::uint32_t root = 0; root < graph.size(); ++root) {
      if (steps[root].depth != 0) continue;
      steps[root] = {root, 1};
      std::vector<std::uint32_t> reached{root};
      for (std::size_t next = 0; next < reached.size(); ++next) {
        const std::uint32_t record = reached[next];
        for (const RecordEdge edge : graph[record]) {
          if (steps[edge.other].depth == 0 && holds(edge))
            steps[reached.emplace_back(edge.other)] = {
                root, steps[record].depth + 1, {record, edge.variable}};
        }
      }
    }
    ForEachPair(graph, [&](std::uint32_t record, RecordEdge edge) {
      if (steps[record].root != steps[edge.other].root || holds(edge)) return;
      for (std::uint32_t other = edge.other; record != other; record = steps[record].up.other) {
        if (steps[record].depth < steps[other].depth) std::swap(record, other);
        clauses.push_back(-numbers[steps[record].up.variable]);
      }
      clauses.insert(clauses.end(), {numbers[edge.variable], -literal, 0});
    });
  }

  bool terminate() override {
    try {
      Tick(256);
    } catch (...) {
      failure_ = std::current_exception();
    }
    return failure_ != nullptr;
  }

  std::exception_ptr failure_;
  /// The literal that demands each, and its graph over the circuit's variables.
  std::vector<std::pair<int, RecordGraph>> clusterings_;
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
    const std::string constraint = names.DescribeConstraint(factor);
    text += "\n  " + constraint;
    const bool names_its_tuple =
        tuples.size() == 1 && constraint.starts_with(names.Describe(tuples[0]));
    if (!factor.is_clustering() && !names_its_tuple)
      text += tuples.empty() ? ", but certain tuples or weights of 0 or inf decide otherwise"
                             : ", over " + names.DescribeSome(tuples);
  }
  return left_out == 0 ? text : text + "\n  and " + WithCommas(left_out) + " more of these views";
}

}  // namespace mvdb
