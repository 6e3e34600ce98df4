#include "index/infer/influence.h"

#include <cstdint>

namespace mvdb {

void InfluenceTally::Add(bool answer_holds, Scaled mass, VariableId variable, Mass marginal) {
  Scaled Mass::* const side = answer_holds ? &Mass::yes : &Mass::no;
  joints_[variable].present.*side = mass * marginal.yes;
  joints_[variable].absent.*side = mass * marginal.no;
}

std::vector<Influence> InfluenceTally::Finish() const {
  std::vector<Influence> influences;
  for (const auto& [variable, joint] : joints_) {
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

}  // namespace mvdb
