#include "index/circuits/factor.h"

#include <array>
#include <vector>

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

Formula Demanded(Formula formula, Exclusion exclusion, Lineage& gates) {
  if (exclusion == Exclusion::kNone) return formula;
  const std::span<const Formula> listed = gates.Inputs(formula.index());
  const auto [any, two] = Count(std::vector(listed.begin(), listed.end()), gates);
  return exclusion == Exclusion::kExactlyOne ? gates.And(any, !two) : !two;
}

}  // namespace mvdb
