#include "engine/inspecting/inspection.h"

#include <fmt/format.h>

#include <algorithm>
#include <string>
#include <utility>
#include <vector>

#include "config/budgets.h"
#include "engine/answering/stored_data.h"
#include "index/sampling/statistics/chain_statistics.h"
#include "query/check/checker.h"
#include "query/check/warnings.h"

namespace mvdb {

RelationInfo DescribeRelation(const Relation& relation) {
  RelationInfo info{relation.name,
                    std::string(relation.is_clustering()
                                    ? "clustering"
                                    : (relation.key_columns ? "choice" : Name(relation.kind))),
                    relation.uncertain, relation.live_rows()};
  for (const Column& column : relation.columns)
    info.columns.push_back({column.name, column.type,
                            std::min(info.rows, column.stats.distinct + column.appended.distinct)});
  return info;
}

std::vector<RelationInfo> DescribeRelations(const Snapshot& snapshot) {
  std::vector<RelationInfo> relations;
  for (const Relation& relation : snapshot.manifest().relations) {
    if (!relation.is_hidden()) relations.push_back(DescribeRelation(relation));
  }
  return relations;
}

std::vector<std::string> ModelWarnings(const Snapshot& snapshot) {
  Budget unlimited({}, nullptr);
  Pager pager(snapshot, unlimited);
  return WarningsOf(CheckStoredModel(snapshot.manifest().model), snapshot.manifest().relations,
                    KeyTestWith(&pager));
}

ChangeInfo DescribeChanges(const Snapshot& snapshot) {
  const Manifest& manifest = snapshot.manifest();
  ChangeInfo info{snapshot.version(), snapshot.delta().commits, snapshot.delta().bytes,
                  manifest.history.folds};
  if (info.folds == 0) return info;
  info.folded_at = manifest.built_at;
  for (const PhaseTime& phase : manifest.phases) info.fold_seconds += phase.seconds;
  return info;
}

Status DescribeSnapshot(const Snapshot& snapshot, const Settings& settings) {
  const Generation& generation = snapshot.generation();
  const Manifest& manifest = snapshot.manifest();
  const IndexDirectory& index = manifest.index;
  Status status{.generation = generation.number(),
                .format_version = generation.format_version(),
                .relations = DescribeRelations(snapshot),
                .index = {index.partitions - index.removed,
                          index.levels,
                          index.nodes,
                          index.max_width,
                          {},
                          index.size_histogram,
                          index.sampled.size(),
                          index.trees,
                          index.tree_entries},
                .built_at = manifest.built_at};
  Settings unlimited = settings;
  unlimited.query_memory_bytes = 0;
  Budget budget = QueryBudget(unlimited, nullptr);
  StoredData data(snapshot, budget);
  IndexReader reader(index, data.pager);
  for (const PartitionSummary& partition : index.largest) {
    const PartitionKind kind = reader.KindOf(partition.id);
    const std::uint64_t entries = kind == PartitionKind::kObdd ? 0 : partition.nodes;
    status.index.largest.push_back(
        {Index(partition.id), partition.levels, partition.nodes - entries, partition.width,
         data.Describe(partition.first_variable), std::string(Name(kind)), entries});
  }
  status.identity = fmt::format("{:016x}", generation.identity());
  for (std::size_t i = 0; i < index.sampling.size(); ++i) {
    const SamplingSummary& run = index.sampling[i];
    status.index.sampled.push_back({index.sampled.at(i), run.variables,
                                    data.Describe(run.first_variable), run.steps,
                                    64 * kChains * run.words, run.rungs, run.widest, run.disputed,
                                    run.is_mixed && run.disputed == 0});
  }
  std::ranges::stable_sort(status.index.sampled, std::greater(), &SampledInfo::widest);
  for (const auto& [name, records, bytes] : generation.FamilySizes())
    status.storage.push_back({std::string(name), records, bytes});
  for (const auto& [name, seconds] : manifest.phases)
    status.build_phases.push_back({name, seconds});
  return status;
}

}  // namespace mvdb
