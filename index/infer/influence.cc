#include "index/infer/influence.h"

#include <map>

#include "index/kinds/open_partition.h"

namespace mvdb {
namespace {

/// The answer's masses together with a variable's presence, and with its absence.
struct Joint {
  Mass present;
  Mass absent;
};

std::vector<Influence> ToInfluences(const std::map<VariableId, Joint>& joints) {
  std::vector<Influence> influences;
  for (const auto& [variable, joint] : joints) {
    const Mass own{joint.present.yes + joint.present.no, joint.absent.yes + joint.absent.no};
    Influence& influence =
        influences.emplace_back(Influence{variable, own.Normalized().yes.ToDouble()});
    if (!own.yes.is_zero()) influence.if_present = joint.present.Normalized().yes.ToDouble();
    if (!own.no.is_zero()) influence.if_absent = joint.absent.Normalized().yes.ToDouble();
    if (!influence.if_present || !influence.if_absent) continue;
    // Near 1, the digits of the difference are in the complements.
    influence.difference =
        *influence.if_present + *influence.if_absent <= 1
            ? *influence.if_present - *influence.if_absent
            : joint.absent.Normalized().no.ToDouble() - joint.present.Normalized().no.ToDouble();
  }
  return influences;
}

}  // namespace

std::optional<std::vector<Influence>> InfluencesOn(Formula formula, Evidence& evidence,
                                                   const Effort& effort) {
  Solver& solver = evidence.solver();
  const TemporaryGates temporary(solver.lineage());
  const Formula given = evidence.About(formula);
  std::map<VariableId, Joint> joints;
  for (Scaled Mass::* const side : {&Mass::yes, &Mass::no}) {
    const Formula event = solver.lineage().And(formula.NegatedIf(side == &Mass::no), given);
    const std::optional<Mass> mass = solver.Solve(event, effort);
    if (!mass) return std::nullopt;
    if (mass->yes.is_zero() || event.is_constant()) continue;
    const std::optional<Overlay> worlds = solver.WorldsWhere(event, effort);
    if (!worlds) return std::nullopt;
    const std::unique_ptr<Partition> partition =
        OpenPartition(solver.index(), worlds->partition, solver.budget());
    for (const auto& [variable, address] : worlds->addresses) {
      IndexReader::OverlayScope scope(solver.index());
      scope.Place(variable, *worlds);
      const Mass marginal = partition->Marginal(variable);
      joints[variable].present.*side = mass->yes * marginal.yes;
      joints[variable].absent.*side = mass->yes * marginal.no;
    }
    solver.index().DropLastOverlay();
  }
  return ToInfluences(joints);
}

}  // namespace mvdb
