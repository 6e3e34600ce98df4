#include "index/sampling/target.h"

#include <algorithm>

namespace mvdb {

Target::Target(const GateSource& gates, std::span<const Factor> factors, VariableSource& source,
               double work, Budget& budget)
    : network(gates, factors, source, budget),
      solved(network, budget),
      finder_(std::in_place, network, gates, factors, source, work, budget, solved),
      structure(network, solved),
      gates_(&gates) {
  if (solved.has_world) finder_->FindPartial(structure.is_unexplained);
  finder_.reset();
  if (structure.allows_least_world && structure.explains_hard_gates) return;
  for (std::size_t i = 0; i < factors.size(); ++i) {
    if (factors[i].hard() && !solved.is_solved[network.factor_nodes[i]])
      unsolved_.push_back(factors[i]);
  }
  constraints_.emplace(gates, unsolved_);
}

bool Target::HasWorld() {
  return solved.has_world && (!constraints_ || constraints_->HasWorld());
}

/// Special moves reach every world from the least one. Without them, where a chain starts may
/// decide where it stays, and a solver that has found one world would find it again. So each start
/// then gets a new solver with an order of its own.
std::vector<bool> Target::WorldNear(std::vector<bool> wanted, Random& random, bool is_greedy) {
  for (std::size_t i = 0; i < wanted.size(); ++i) {
    if (structure.explains_hard_gates ? structure.has_moves[i] || network.bans[i] != 0
                                      : network.is_bound[i] && HasManyBound(network))
      wanted[i] = structure.least_world[i];
  }
  if (!constraints_) return wanted;
  std::optional<HardConstraints> own;
  const auto priority = [&](VariableId variable) {
    return random.Uniform() +
           (is_greedy ? 1000 * std::abs(network.energies[network.NodeOf(variable)]) : 0);
  };
  HardConstraints& solver =
      structure.explains_hard_gates ? *constraints_ : own.emplace(*gates_, unsolved_, priority);
  std::vector<bool> values;
  for (const VariableId variable : solver.variables())
    values.push_back(wanted[network.NodeOf(variable)]);
  values = solver.FindNear(values);
  for (std::size_t i = 0; i < values.size(); ++i)
    wanted[network.NodeOf(solver.variables()[i])] = values[i];
  return wanted;
}

bool Target::Forces(std::uint32_t variable, bool value) {
  if (!constraints_) return false;
  const std::vector<VariableId>& variables = constraints_->variables();
  const auto found = std::ranges::lower_bound(variables, network.variables[variable]);
  return found != variables.end() && *found == network.variables[variable] &&
         constraints_->Forces(static_cast<std::size_t>(found - variables.begin()), value);
}

}  // namespace mvdb
