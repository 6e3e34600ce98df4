#include "index/infer/sharing/together.h"

#include "index/eliminate/messages.h"
#include "index/infer/exact/elimination.h"
#include "index/infer/exact/sparse_elimination.h"

namespace mvdb {
namespace {

constexpr std::size_t kFewestTogether = 4;

}  // namespace

Lists<std::uint32_t> IndependentGroups(std::span<const Formula> formulas, Evidence& evidence) {
  return evidence.solver().splitter().SplitIndexes(
      formulas, [&](VariableId variable) { return evidence.KeyOf(variable); });
}

TreePlan PlanWatching(std::span<const Formula> formulas, Evidence& evidence, const Effort& effort) {
  Solver& solver = evidence.solver();
  std::vector<Formula> all(formulas.begin(), formulas.end());
  const Formula given = all.emplace_back(evidence.About(Support(solver.lineage(), formulas)));
  TreePlanner planner(solver.lineage(), solver.variables());
  if (!AddPartitions(solver.context(), Support(solver.lineage(), all), false, planner)) return {};
  return planner.Plan({&given, 1}, {EntryLimit(solver.budget()), effort.search_steps, effort.steps},
                      formulas);
}

std::optional<Estimate> Together::Next(std::size_t index) {
  if (start_) rule_.Charge(static_cast<double>(WorkDone() - *std::exchange(start_, std::nullopt)));
  const std::size_t left = formulas_.size() - index;
  if (may_try_ && !IsKnown(index) && left >= kFewestTogether) {
    if (const std::optional<double> steps =
            rule_.Offer(8 * tuning.sharing_steps * static_cast<double>(left), left)) {
      may_try_ = evidence_->solver().TryHard([&](Effort effort) {
        effort.steps = effort.steps.AtMost(*steps);
        return !SolveFrom(index, effort);
      });
    }
  }
  if (IsKnown(index)) return Estimate{masses_[index]->yes.ToDouble()};
  start_ = WorkDone();
  return std::nullopt;
}

/// False if more steps might solve more.
bool Together::SolveFrom(std::size_t first, const Effort& effort) {
  const std::span<const Formula> rest = formulas_.subspan(first);
  if (!can_solve_(rest)) return true;
  const TemporaryGates temporary(evidence_->solver().lineage());
  masses_.resize(formulas_.size());
  const Lists<std::uint32_t> groups = IndependentGroups(rest, *evidence_);
  for (std::size_t i = 0; i < groups.size(); ++i) {
    std::vector<std::size_t> members;
    for (const std::uint32_t member : groups[i]) {
      if (!IsKnown(first + member) && !rest[member].is_constant())
        members.push_back(first + member);
    }
    if (members.size() >= kFewestTogether && !SolveGroup(members, effort)) return false;
  }
  return true;
}

/// Likewise.
bool Together::SolveGroup(std::span<const std::size_t> members, const Effort& effort) {
  Solver& solver = evidence_->solver();
  std::vector<Formula> watched;
  for (const std::size_t member : members) watched.push_back(formulas_[member]);
  const TreePlan plan = PlanWatching(watched, *evidence_, effort);
  if (plan.tree && plan.Fits(solver.budget(), true, 3)) {
    if (plan.entries() > effort.steps.left()) return false;
    const Calibration calibration =
        Calibrate(plan.graph, *plan.tree, std::vector<bool>(plan.tree->size()));
    for (std::size_t i = 0; i < members.size(); ++i)
      masses_[members[i]] = calibration.MassOf(plan.watched[i]);
    return true;
  }
  if (!effort.steps.is_spent() &&
      evidence_->About(Support(solver.lineage(), watched)) == Formula::True()) {
    const auto masses = EliminateTogetherSparsely(solver.context(), watched, effort.steps);
    for (std::size_t i = 0; masses && i < members.size(); ++i) masses_[members[i]] = (*masses)[i];
  }
  return !effort.steps.is_spent();
}

}  // namespace mvdb
