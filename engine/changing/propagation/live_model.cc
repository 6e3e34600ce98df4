#include "engine/changing/propagation/live_model.h"

#include "config/budgets.h"
#include "config/setting_table.h"
#include "engine/answering/prepared_query.h"
#include "query/check/checker.h"

namespace mvdb {
namespace {

/// Formats 1 and 2 store no settings, but show whether the build was allowed to sample.
Settings SettingsFor(const Manifest& manifest, Settings settings) {
  settings.approximate = settings.approximate || !manifest.index.sampled.empty();
  return WithBuildSettings(std::move(settings), manifest.settings);
}

}  // namespace

LiveModel::LiveModel(const Manifest& manifest, const Settings& settings)
    : settings_(SettingsFor(manifest, settings)),
      limits_(ChangeLimits(settings_)),
      program_(CheckStoredModel(manifest.model)),
      order_(std::make_shared<TupleOrder>(program_)) {
  for (const DefinedRelation& relation : program_.relations) {
    for (const Rule& rule : relation.rules) {
      if (!rule.source) continue;
      tables_[&rule] = static_cast<std::uint32_t>(program_.relations.size() + source_rules_.size());
      source_rules_.push_back(&rule);
    }
  }
  for (const Stratum& stratum : program_.strata)
    groups_.emplace_back(stratum, program_.RelationsOf(stratum));
}

const DeltaRule& LiveModel::DeltaOf(std::size_t stratum, const Rule& rule, std::size_t atom,
                                    Catalog catalog) {
  if (const auto known = deltas_.find({&rule, atom}); known != deltas_.end()) return known->second;
  const GroupKeys& groups = groups_[stratum];
  return deltas_
      .try_emplace({&rule, atom}, groups.MatchesOf(rule), groups.KeysOf(rule), atom, catalog)
      .first->second;
}

void LiveModel::PlanFor(const Snapshot& snapshot) {
  const auto sizes = SizeClassOf(snapshot);
  if (std::exchange(planned_for_, sizes) != sizes) deltas_.clear();
}

}  // namespace mvdb
