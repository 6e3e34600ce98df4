#include "index/sat/hard_constraints.h"

#include <cadical.hpp>
#include <exception>

#include "mvdb/error.h"

namespace mvdb {
namespace {

constexpr int kSatisfiable = 10;
constexpr int kUnsatisfiable = 20;

int Dimacs(Network::Literal literal) {
  return (static_cast<int>(literal / 2) + 1) * (literal % 2 == 0 ? 1 : -1);
}

}  // namespace

/// Holds the definition of each gate that a hard factor reads.
class HardFactorSolver final : CaDiCaL::Terminator {
 public:
  HardFactorSolver(const Network& network, Budget& budget) : budget_(&budget) {
    sat.set("quiet", 1);
    sat.set("lucky", 0);  // A lucky guess would ignore the phases.
    sat.connect_terminator(this);
    sat.reserve(static_cast<int>(network.variables.size()));
    std::vector<bool> needed(network.wire_count());
    for (const auto& [factor, literal] : network.demands) needed[literal / 2] = true;
    for (auto wire = static_cast<std::uint32_t>(needed.size());
         wire-- > network.variables.size();) {
      if (!needed[wire]) continue;
      for (const Network::Literal input : network.inputs[wire]) {
        needed[input / 2] = true;
        for (const int item : {-Dimacs(2 * wire), Dimacs(input), 0}) sat.add(item);
      }
      for (const Network::Literal input : network.inputs[wire]) sat.add(-Dimacs(input));
      for (const int item : {Dimacs(2 * wire), 0}) sat.add(item);
    }
  }

  int Solve() {
    const int status = sat.solve();
    if (failure_) std::rethrow_exception(failure_);
    return status;
  }

  CaDiCaL::Solver sat;

 private:
  bool terminate() override {
    try {
      budget_->Poll();
    } catch (const Error&) {
      failure_ = std::current_exception();
    }
    return failure_ != nullptr;
  }

  Budget* budget_;
  std::exception_ptr failure_;
};

HardConstraints::HardConstraints(const Network& network, Budget& budget)
    : network_(&network), solver_(std::make_unique<HardFactorSolver>(network, budget)) {
  for (const auto& [factor, literal] : network.demands) {
    for (const int item : {Dimacs(literal), 0}) solver_->sat.add(item);
  }
}

HardConstraints::~HardConstraints() = default;

bool HardConstraints::HasWorld() {
  return solver_->Solve() == kSatisfiable;
}

std::vector<bool> HardConstraints::Find(double density, Random& random) {
  std::vector<bool> world(network_->variables.size());
  for (std::uint32_t i = 0; i < world.size(); ++i)
    solver_->sat.phase(Dimacs((2 * i) + (random.Uniform() < density ? 0 : 1)));
  if (!HasWorld()) throw InternalError("hard constraints have no world");
  for (std::uint32_t i = 0; i < world.size(); ++i) world[i] = solver_->sat.val(Dimacs(2 * i)) > 0;
  return world;
}

std::vector<std::uint32_t> FindCore(const Network& network, int conflicts, Budget& budget) {
  HardFactorSolver solver(network, budget);
  for (const auto& [factor, literal] : network.demands) solver.sat.assume(Dimacs(literal));
  solver.sat.limit("conflicts", conflicts);
  if (solver.Solve() != kUnsatisfiable) return {};
  std::vector<std::uint32_t> core;
  for (const auto& [factor, literal] : network.demands) {
    if (solver.sat.failed(Dimacs(literal))) core.push_back(factor);
  }
  return core;
}

}  // namespace mvdb
