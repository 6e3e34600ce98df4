#include "index/circuits/factor.h"

#include <array>
#include <vector>

#include "base/graphs/path_gates.h"

namespace mvdb {
namespace {

/// Whether any of some variables holds, and whether two do.
std::pair<Formula, Formula> Count(std::span<const Formula> members, Lineage& gates) {
  if (members.size() == 1) return {members[0], Formula::False()};
  const auto [any, two] = Count(members.first(members.size() / 2), gates);
  const auto [other_any, other_two] = Count(members.subspan(members.size() / 2), gates);
  std::array ways{two, other_two, gates.And(any, other_any)};
  return {gates.Or(any, other_any), gates.Or(ways)};
}

}  // namespace

Formula Demanded(Formula formula, FactorKind kind, Lineage& gates) {
  if (kind == FactorKind::kFormula || kind == FactorKind::kClustering) return formula;
  const std::span<const Formula> listed = gates.Inputs(formula.index());
  const auto [any, two] = Count(std::vector(listed.begin(), listed.end()), gates);
  return kind == FactorKind::kExactlyOne ? gates.And(any, !two) : !two;
}

std::vector<VariableId> VariablesOf(std::span<const Factor> factors, const GateSource& gates) {
  std::vector<Formula> formulas(factors.size());
  std::ranges::transform(factors, formulas.begin(), &Factor::formula);
  return Support(gates, formulas);
}

bool SpellOutClusterings(std::vector<Factor>& factors, Lineage& gates, std::size_t width) {
  for (std::size_t i = 0; i < factors.size(); ++i) {
    if (!factors[i].is_clustering()) continue;
    const std::optional<PathGates> paths =
        PathGates::Of(ReadRecordGraph(gates, factors[i].formula), width);
    if (!paths) return false;
    for (const Formula violation : paths->Violations(gates))
      factors.push_back({!violation, factors[i].view, factors[i].row});
    factors[i] = factors.back();
    factors.pop_back();
  }
  return true;
}

}  // namespace mvdb
