#include "mvdb/plan.h"

#include <algorithm>
#include <bit>
#include <map>

#include "base/text/text.h"
#include "config/budgets.h"
#include "config/setting_table.h"
#include "engine/building/ground_views.h"
#include "engine/building/grounder.h"
#include "index/compile/forecast.h"
#include "query/check/checker.h"
#include "query/check/warnings.h"
#include "query/joins/match_estimate.h"
#include "storage/sources/files/decoder.h"

namespace mvdb {
namespace {

constexpr std::size_t kWorstListed = 5;
constexpr std::size_t kMostViewsTried = 8;
/// What a match takes while it is grounded, if it is kept.
constexpr double kBytesPerMatch = 64;
/// An hour's work.
constexpr double kMostMatches = 1e11;

/// Whether each match becomes a row, or a part of one's lineage.
bool KeepsEachMatch(const Rule& rule) {
  SlotSet keys;
  for (const Expr& key : rule.keys) keys |= SlotsOf(key);
  for (std::size_t slot = 0; slot < rule.slot_names.size(); ++slot) {
    const bool is_computed = std::ranges::count(rule.body.definitions, slot, &Definition::slot) > 0;
    if (!rule.slot_names[slot].empty() && !keys[slot] && !is_computed) return rule.body.uncertain();
  }
  return true;
}

/// False if it has stopped at a rule that is too large.
bool GroundAll(const Program& program, Grounder& grounder, const GateSource& gates,
               const Budget& budget, std::vector<RulePlan>& rules) {
  for (const Stratum& stratum : program.strata) {
    for (const DefinedRelation& relation : program.RelationsOf(stratum)) {
      for (const Rule& rule : relation.rules) {
        if (relation.schema.is_coins || stratum.IsReadBy(rule)) continue;
        if (rule.source || (rule.body.atoms.empty() && rule.body.ranges.empty())) continue;
        const double matches = std::round(EstimateMatches(rule, grounder.context(), gates));
        const double most = KeepsEachMatch(rule)
                                ? static_cast<double>(budget.memory().amount) / kBytesPerMatch
                                : kMostMatches;
        rules.push_back({relation.schema.owner(), program.source.PlaceOf(rule.at).line, matches,
                         matches > most});
        if (matches > most) return false;
        Log(LogLevel::kInfo, "estimate {}: about {}", relation.schema.name,
            Counted(static_cast<std::uint64_t>(matches), "row"));
      }
    }
    grounder.Ground(stratum);
  }
  return true;
}

PartitionPlan Describe(const CompiledPartition& partition, std::span<const Factor> factors,
                       GroundViews& views, Forecast& forecast) {
  const PartitionSummary& summary = partition.summary;
  PartitionPlan plan{std::string(Name(partition.kind)), summary.levels, summary.nodes,
                     summary.width, views.Describe(summary.first_variable)};
  std::map<std::uint32_t, std::uint64_t> counts;
  for (const Factor& factor : factors) ++counts[factor.view];
  std::vector<std::pair<std::uint32_t, std::uint64_t>> shares(counts.begin(), counts.end());
  std::ranges::stable_sort(shares, std::greater(),
                           &std::pair<std::uint32_t, std::uint64_t>::second);
  for (const auto& share : shares) {
    std::vector<Factor> others;
    const bool is_tried =
        partition.kind == PartitionKind::kSampled && plan.views.size() < kMostViewsTried;
    if (is_tried)
      std::ranges::copy_if(factors, std::back_inserter(others),
                           [&](const Factor& factor) { return factor.view != share.first; });
    plan.views.push_back({views.ViewName(share.first), share.second,
                          is_tried && forecast.IsExact(std::move(others))});
  }
  return plan;
}

void PlanPartitions(GroundViews& views, Forecast& forecast, BuildPlan& plan) {
  const Lists<Factor> partitions = FindPartitions(views, views.Factors());
  std::vector<CompiledPartition> all = forecast.Of(partitions);
  std::map<std::pair<std::uint32_t, PartitionKind>, PartitionGroup> groups;
  std::vector<Factor> too_wide;
  for (const CompiledPartition& partition : all) {
    const std::uint32_t least = std::bit_floor(partition.summary.levels);
    PartitionGroup& group =
        groups
            .try_emplace({least, partition.kind},
                         PartitionGroup{std::string(Name(partition.kind)), least})
            .first->second;
    ++group.partitions;
    group.cost += partition.summary.nodes;
    if (partition.kind == PartitionKind::kSampled)
      std::ranges::copy(partitions[Index(partition.summary.id)], std::back_inserter(too_wide));
  }
  for (auto& [key, group] : groups) plan.groups.push_back(std::move(group));
  std::ranges::stable_sort(all, std::greater(), [](const CompiledPartition& partition) {
    const double weight = partition.kind == PartitionKind::kObdd ? kEntriesPerNode : 1;
    return std::pair(partition.variables.size(),
                     weight * static_cast<double>(partition.summary.nodes));
  });
  for (const CompiledPartition& partition :
       std::span(all).first(std::min(kWorstListed, all.size())))
    plan.worst.push_back(
        Describe(partition, partitions[Index(partition.summary.id)], views, forecast));
  plan.exact = too_wide.empty();
  if (!plan.exact) plan.cut_off = forecast.FindCutOff(too_wide);
}

}  // namespace

BuildPlan plan(const std::filesystem::path& model, const BuildOptions& options) {
  const Program program = ReadModel(model, options);
  const RebuildOptions from_files{options};
  Budget budget = BuildBudget(options.settings, options.cancellation);
  const BudgetScope scope(&budget);
  std::vector<Relation> relations;
  GroundData data;
  Grounder grounder(program, from_files, model.parent_path(), nullptr, budget, data, relations);
  BuildPlan result;
  result.is_grounded = GroundAll(program, grounder, data.lineage, budget, result.rules);
  result.warnings = WarningsOf(
      program, result.is_grounded ? relations : std::span<const Relation>(), KeyTestWith(nullptr));
  if (!result.is_grounded) return result;
  GroundViews views(program, relations, data.lineage, data.dictionary);
  Forecast forecast(views, options.settings, budget);
  PlanPartitions(views, forecast, result);
  return result;
}

}  // namespace mvdb
