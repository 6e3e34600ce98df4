#include "index/infer/exact/sparse_elimination.h"

#include <boost/unordered/unordered_flat_set.hpp>
#include <utility>

#include "index/eliminate/tree_plan.h"
#include "index/infer/exact/sparse_potentials.h"
#include "index/kinds/open_partition.h"

namespace mvdb {
namespace {

/// Nothing if two of its variables are correlated.
std::optional<std::vector<Mass>> IndependentMasses(const SolverContext& context,
                                                   const Circuit& circuit) {
  boost::unordered_flat_set<PartitionId> partitions;
  for (const VariableId variable : circuit.variables) {
    const std::optional<PartitionId> partition = context.index->PartitionOf(variable);
    if (partition && !partitions.insert(*partition).second) return std::nullopt;
  }
  std::vector<Mass> masses;
  for (const VariableId variable : circuit.variables)
    masses.push_back(MarginalOf(variable, *context.index, *context.variables, *context.budget));
  return masses;
}

std::size_t MostRows(const Budget& budget) {
  return static_cast<std::size_t>(static_cast<double>(budget.nodes().amount) / kEntriesPerNode);
}

}  // namespace

std::optional<CostEstimate> SparseElimination::Estimate() {
  if (std::exchange(is_estimated_, true) || problem_->goal != Problem::Goal::kProbability)
    return estimate_;
  const Circuit& circuit = *problem_->circuit;
  const bool is_nested = circuit.gates.gate_count() >= 2 * circuit.variables.size() &&
                         std::ranges::any_of(circuit.gates.inputs(), &Formula::is_gate);
  if (!is_nested && !is_forced_) return std::nullopt;
  const std::size_t width = SparseWidth(circuit);
  std::optional<std::vector<Mass>> masses =
      width <= kMostSparseWidth ? IndependentMasses(*problem_, circuit) : std::nullopt;
  if (!masses) return std::nullopt;
  masses_ = std::move(*masses);
  // Dense elimination is the better way for a narrow one.
  const double trial = tuning.linear_steps * static_cast<double>(circuit.size());
  return estimate_ = {kInfinity, is_forced_ || width >= tuning.sparse_width ? trial : 0, kInfinity};
}

/// A first trial is held to few rows, so that it fails early.
std::optional<Mass> SparseElimination::Solve(StepBudget steps) {
  const bool is_first = estimate_->first_trial > 0 && !std::exchange(was_tried_, true);
  return EliminateSparsely(*problem_->circuit, masses_,
                           {is_first ? std::size_t{1} << 14 : MostRows(*problem_->budget), steps});
}

std::optional<std::vector<Mass>> EliminateTogetherSparsely(const SolverContext& context,
                                                           std::span<const Formula> formulas,
                                                           StepBudget steps) {
  CircuitCutter cutter;
  const Circuit& circuit = cutter.Cut(*context.lineage, formulas);
  const std::optional<std::vector<Mass>> masses = IndependentMasses(context, circuit);
  return masses ? EliminateEachSparsely(circuit, *masses, {MostRows(*context.budget), steps})
                : std::nullopt;
}

}  // namespace mvdb
