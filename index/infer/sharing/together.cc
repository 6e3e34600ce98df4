#include "index/infer/sharing/together.h"

#include "index/eliminate/messages.h"
#include "index/eliminate/tally_pass.h"
#include "index/infer/elimination.h"
#include "index/tuning.h"

namespace mvdb {
namespace {

constexpr std::size_t kRecentStates = 32;

/// The places of the formulas, in groups that are independent given the evidence.
Lists<std::uint32_t> GroupsOf(std::span<const Formula> formulas, Evidence& evidence) {
  return evidence.solver().splitter().SplitPlaces(
      formulas, [&](VariableId variable) { return evidence.KeyOf(variable); });
}

TreePlan PlanWatching(std::span<const Formula> formulas, Evidence& evidence) {
  Solver& solver = evidence.solver();
  std::vector<Formula> all(formulas.begin(), formulas.end());
  const Formula given = all.emplace_back(evidence.About(Support(solver.lineage(), formulas)));
  TreePlanner planner(solver.lineage(), solver.variables());
  AddPartitions(solver.index(), Support(solver.lineage(), all), false, planner, solver.budget());
  return planner.Plan({&given, 1}, {EntryLimit(solver.budget()), tuning::kLineageSearchSteps},
                      formulas);
}

}  // namespace

void SolveTogether(std::span<const Formula> formulas, Evidence& evidence,
                   std::span<std::optional<Mass>> masses) {
  const Lists<std::uint32_t> groups = GroupsOf(formulas, evidence);
  for (std::size_t i = 0; i < groups.size(); ++i) {
    std::vector<std::uint32_t> places;
    std::vector<Formula> watched;
    for (const std::uint32_t place : groups[i]) {
      if (!masses[place] && !formulas[place].is_constant())
        watched.push_back(formulas[places.emplace_back(place)]);
    }
    if (watched.size() < tuning::kFewestSolvedTogether) continue;
    const TreePlan plan = PlanWatching(watched, evidence);
    if (!plan.tree || !plan.Fits(evidence.solver().budget(), true)) continue;
    const Calibration calibration =
        Calibrate(plan.graph, *plan.tree, std::vector<bool>(plan.tree->size()));
    for (std::size_t j = 0; j < places.size(); ++j)
      masses[places[j]] = calibration.MassOf(plan.watched[j]);
  }
}

std::optional<Distribution> SolveTally(const Tally& tally, Evidence& evidence) {
  const Lists<std::uint32_t> groups = GroupsOf(tally.terms, evidence);
  Distribution all = Distribution::Start(tally);
  // Small parts are joined first, so that the long distribution is rewritten less often.
  Distribution recent = all;
  for (std::size_t i = 0; i < groups.size(); ++i) {
    const std::vector<std::size_t> terms(groups[i].begin(), groups[i].end());
    if (terms.size() == 1) {
      recent = recent * Distribution::Of(tally, terms[0], evidence.Solve(tally.terms[terms[0]]));
    } else {
      std::vector<Formula> watched;
      for (const std::size_t term : terms) watched.push_back(tally.terms[term]);
      const TreePlan plan = PlanWatching(watched, evidence);
      if (!plan.tree || plan.entries() > tuning::kMostTalliedEntries) return std::nullopt;
      Distribution part = TallyOver(plan, *plan.tree, tally, terms);
      part.Normalize();
      recent = recent * part;
    }
    if (i + 1 < groups.size() && recent.size() < kRecentStates && recent.IsRun()) continue;
    all = all * std::exchange(recent, Distribution::Start(tally));
    all.Trim();
  }
  all.Normalize();
  return all;
}

}  // namespace mvdb
