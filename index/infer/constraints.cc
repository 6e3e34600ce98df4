#include "index/infer/constraints.h"

#include <set>

#include "base/datum.h"
#include "index/sat/hard_constraints.h"
#include "storage/columns/array.h"

namespace mvdb {
namespace {

std::set<PartitionId> PartitionsOf(std::span<const VariableId> variables, IndexReader& index) {
  std::set<PartitionId> partitions;
  for (const VariableId variable : variables) {
    if (const std::optional<PartitionId> partition = index.PartitionOf(variable))
      partitions.insert(*partition);
  }
  return partitions;
}

/// Those of the partitions that the formula touches, and last the formula itself.
std::vector<Factor> HardFactorsAbout(Formula formula, Solver& solver) {
  std::vector<Factor> factors = FactorsAbout({&formula, 1}, solver.index(), solver.lineage());
  std::erase_if(factors, [](const Factor& factor) { return !factor.hard(); });
  factors.push_back({SpellOutLinks(formula, solver.index().links(), solver.lineage())});
  return factors;
}

/// A SAT solver finds counting hard, so it comes second.
bool IsPossible(Formula formula, Solver& solver) {
  if (formula.is_constant()) return formula == Formula::True();
  const bool is_exact =
      std::ranges::all_of(PartitionsOf(Support(solver.lineage(), formula), solver.index()),
                          [&](PartitionId own) { return solver.index().IsExact(own); });
  const std::optional<Mass> mass =
      is_exact ? solver.TryHard([&](Effort effort) { return solver.Solve(formula, effort); })
               : std::nullopt;
  return mass ? !mass->yes.is_zero()
              : HardConstraints(solver.lineage(), HardFactorsAbout(formula, solver)).HasWorld();
}

}  // namespace

/// A binary search finds the shortest prefix of the other givens that completes a clash, and the
/// prefix's last given must be part of it.
EvidenceClash FindClash(std::span<const Formula> givens, Solver& solver) {
  EvidenceClash clash;
  const auto with_prefix = [&](std::size_t count) {
    std::vector<Formula> some(givens.begin(), givens.begin() + static_cast<std::ptrdiff_t>(count));
    for (const std::uint32_t given : clash.givens) some.push_back(givens[given]);
    return solver.lineage().And(some);
  };
  for (auto end = static_cast<std::uint32_t>(givens.size()); IsPossible(with_prefix(0), solver);) {
    end = PartitionPoint(
        0, end - 1, [&](std::uint32_t last) { return IsPossible(with_prefix(last + 1), solver); });
    clash.givens.insert(clash.givens.begin(), end);
  }
  const std::vector<Factor> factors = HardFactorsAbout(with_prefix(0), solver);
  for (const std::uint32_t i : HardConstraints(solver.lineage(), factors).FindClash().factors) {
    if (i + 1 < factors.size()) clash.factors.push_back(factors[i]);
  }
  return clash;
}

std::vector<Factor> FactorsAbout(std::span<const Formula> formulas, IndexReader& index,
                                 const Lineage& lineage) {
  std::vector<Factor> factors;
  for (const PartitionId partition : PartitionsOf(Support(lineage, formulas), index))
    std::ranges::copy(index.FactorsOf(partition), std::back_inserter(factors));
  return factors;
}

}  // namespace mvdb
