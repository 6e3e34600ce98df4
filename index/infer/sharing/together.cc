#include "index/infer/sharing/together.h"

#include <boost/unordered/unordered_flat_set.hpp>

#include "index/eliminate/messages.h"
#include "index/eliminate/tally_pass.h"
#include "index/infer/exact/elimination.h"
#include "index/tuning.h"

namespace mvdb {
namespace {

/// The places of the formulas, in groups that are independent given the evidence.
Lists<std::uint32_t> GroupsOf(std::span<const Formula> formulas, Evidence& evidence) {
  return evidence.solver().splitter().SplitPlaces(
      formulas, [&](VariableId variable) { return evidence.KeyOf(variable); });
}

/// Whether each formula needs another tuple of one choice, so that at most one holds.
bool AreAlternatives(std::span<const Formula> formulas, Solver& solver) {
  const auto needs = [&](const Formula& formula) {
    return formula.is_gate() && !formula.negated() ? solver.lineage().Inputs(formula.index())
                                                   : std::span(&formula, 1);
  };
  const auto are_within = [&](const Factor& factor) {
    if (factor.exclusion == Exclusion::kNone) return false;
    const std::span<const Formula> members = solver.lineage().Inputs(factor.formula.index());
    if (members.size() < formulas.size()) return false;
    boost::unordered_flat_set<std::uint32_t> unused;
    for (const Formula member : members) unused.insert(Formula::Variable(member.variable()).bits());
    return std::ranges::all_of(formulas, [&](const Formula& formula) {
      return std::ranges::any_of(needs(formula),
                                 [&](Formula own) { return unused.erase(own.bits()) > 0; });
    });
  };
  return std::ranges::any_of(needs(formulas[0]), [&](Formula literal) {
    const std::optional<PartitionId> partition =
        literal.is_gate() ? std::nullopt : solver.index().PartitionOf(literal.variable());
    return partition && std::ranges::any_of(solver.index().FactorsOf(*partition), are_within);
  });
}

/// The states in which one of some alternatives holds.
Distribution OneOf(const Tally& tally, std::span<const std::size_t> terms, Evidence& evidence) {
  if (terms.size() == 1)
    return Distribution::Of(tally, terms[0], {evidence.Solve(tally.terms[terms[0]]).yes, {}});
  return OneOf(tally, terms.first(terms.size() / 2), evidence) +
         OneOf(tally, terms.subspan(terms.size() / 2), evidence);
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
    if (!plan.tree || !plan.Fits(evidence.solver().budget(), true)) {
      if (evidence.About(Support(evidence.solver().lineage(), watched)) != Formula::True())
        continue;
      const std::optional<std::vector<Mass>> swept = evidence.solver().SweepTogether(watched);
      for (std::size_t j = 0; swept && j < places.size(); ++j) masses[places[j]] = (*swept)[j];
      continue;
    }
    const Calibration calibration =
        Calibrate(plan.graph, *plan.tree, std::vector<bool>(plan.tree->size()));
    for (std::size_t j = 0; j < places.size(); ++j)
      masses[places[j]] = calibration.MassOf(plan.watched[j]);
  }
}

std::optional<Distribution> SolveTally(const Tally& tally, Evidence& evidence) {
  const Lists<std::uint32_t> groups = GroupsOf(tally.terms, evidence);
  Convolution parts(tally, true);
  for (std::size_t i = 0; i < groups.size(); ++i) {
    const std::vector<std::size_t> terms(groups[i].begin(), groups[i].end());
    std::vector<Formula> watched;
    for (const std::size_t term : terms) watched.push_back(tally.terms[term]);
    if (terms.size() == 1) {
      parts.Add(Distribution::Of(tally, terms[0], evidence.Solve(watched[0])));
    } else if (static_cast<double>(terms.size()) > tuning::kMostExclusiveTuples &&
               AreAlternatives(watched, evidence.solver())) {
      const Scaled none = evidence.Solve(evidence.solver().lineage().Or(watched)).no;
      parts.Add(Distribution::Start(tally, none) + OneOf(tally, terms, evidence));
    } else {
      const TreePlan plan = PlanWatching(watched, evidence);
      if (!plan.tree || plan.entries() > tuning::kMostTalliedEntries) return std::nullopt;
      Distribution part = TallyOver(plan, *plan.tree, tally, terms);
      part.Normalize();
      parts.Add(std::move(part));
    }
  }
  Distribution all = parts.Finish();
  all.Normalize();
  return all;
}

}  // namespace mvdb
