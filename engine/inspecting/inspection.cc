#include "engine/inspecting/inspection.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>
#include <string>
#include <utility>
#include <vector>

#include "base/numbers/scaled.h"
#include "config/budgets.h"
#include "engine/answering/stored_data.h"
#include "index/sampling/statistics/chain_statistics.h"
#include "index/tree/clique_view.h"
#include "query/check/checker.h"
#include "query/check/warnings.h"
#include "storage/records/records_generated.h"

namespace mvdb {
namespace {

constexpr double kTolerance = 1e-6;

class Verifier {
 public:
  Verifier(const Generation& generation, const Cancellation* cancellation)
      : generation_(&generation), cancellation_(cancellation), report_{generation.number()} {}

  VerifyReport Verify() {
    Manifest manifest = Manifest::Decode(*Read({Family::kMetadata, 0, 0}));
    std::vector<bool> seen;
    manifest.ForEachArray([&](const Array& array, Family) {
      seen.resize(std::max<std::size_t>(seen.size(), array.id + 1));
      if (!seen[array.id]) CheckArray(array);
      seen[array.id] = true;
    });
    for (std::uint32_t page = 0; std::uint64_t{page} * kPageTexts < manifest.dictionary.size;
         ++page) {
      Read({Family::kTexts, 0, page});
    }
    for (std::uint32_t chunk = 0; chunk < manifest.index.chunks; ++chunk) CheckChunk(chunk);
    for (std::uint32_t chunk = 0; chunk < manifest.index.tree_chunks; ++chunk)
      CheckTreeChunk(chunk);
    if (nodes_ != manifest.index.nodes || roots_ != manifest.index.trees || !awaited_.empty() ||
        places_needed_ > 1)
      ThrowCorrupt("the index is incomplete");
    std::uint64_t words = 0;
    for (const SamplingSummary& run : manifest.index.sampling)
      words += kChains * run.words * run.variables;
    if (words != manifest.index.sampled_worlds.size)
      ThrowCorrupt("the stored worlds are incomplete");
    generation_->VerifyChecksums();
    return report_;
  }

 private:
  std::shared_ptr<const Record> Read(const RecordKey& key) {
    if (cancellation_ != nullptr && cancellation_->cancelled())
      throw Error(ErrorCode::kCancelled, "cancelled");
    std::shared_ptr<const Record> record = generation_->FetchCold(key);
    ++report_.records;
    report_.bytes += record->bytes().size();
    return record;
  }

  void CheckArray(const Array& array) {
    for (std::uint32_t page = 0; page < array.page_count(); ++page) {
      const RecordKey key{array.family, array.id, page};
      const std::uint64_t expected = std::min(kPageValues, array.size - (page * kPageValues));
      if (flatbuffers::GetRoot<record::Page>(Read(key)->bytes().data())->count() != expected) {
        ThrowCorrupt(key.Describe() + " has the wrong length");
      }
    }
  }

  /// Each child must lie on the next level, and each level must carry all of the probability.
  void CheckChunk(std::uint32_t number) {
    const RecordKey key{Family::kNodes, kObddRecords, number};
    const auto nodes_record = Read(key);
    const auto levels_record = Read({Family::kIntraBdd, 0, number});
    const auto& nodes =
        *flatbuffers::GetRoot<record::NodeChunk>(nodes_record->bytes().data())->nodes();
    const auto& chunk = *flatbuffers::GetRoot<record::LevelChunk>(levels_record->bytes().data());
    if (nodes.size() != chunk.positions()->size())
      ThrowCorrupt(key.Describe() + " has the wrong length");
    nodes_ += nodes.size();
    std::uint32_t listed = 0;
    for (const record::Level* level : *chunk.levels()) {
      const bool has_room = std::exchange(places_needed_, 0) <= level->end() - listed;
      Scaled total;
      for (; listed < level->end(); ++listed) {
        const record::Node& node = *nodes.Get(chunk.positions()->Get(listed));
        total += Scaled::FromParts(node.reach_value(), node.reach_scale()) *
                 (Scaled::FromParts(node.low_value(), node.low_scale()) +
                  Scaled::FromParts(node.high_value(), node.high_scale()));
        places_needed_ =
            std::max({places_needed_, node.low() + 1, node.high() + 1});  // False wraps to 0.
      }
      if (!has_room || !(std::abs(total.ToDouble() - 1) < kTolerance))
        ThrowCorrupt(key.Describe() + " is inconsistent");
    }
  }

  /// The two messages of each edge must multiply to 1, and so must each tuple's marginals add.
  void CheckTreeChunk(std::uint32_t number) {
    const RecordKey key{Family::kNodes, kTreeRecords, number};
    const auto bytes = Read(key);
    const auto& chunk = *flatbuffers::GetRoot<record::TreeChunk>(bytes->bytes().data());
    const auto require_one = [&](Scaled total) {
      if (!(std::abs(total.ToDouble() - 1) < kTolerance))
        ThrowCorrupt(key.Describe() + " is inconsistent");
    };
    for (std::uint32_t place = 0; place < chunk.cliques()->size(); ++place) {
      const CliqueView clique(chunk, place);
      const Address own = AddressOf(number, place);
      roots_ += clique.parent() == 0 ? 1 : 0;
      for (const record::TreeTuple& tuple : clique.tuples())
        require_one(MarginalOf(tuple).yes + MarginalOf(tuple).no);
      clique.ForEachPotential(
          [&](std::int64_t link, std::span<const record::Axis> axes, auto entry) {
            if (link == 0) return;
            std::size_t count = 1;
            for (const record::Axis axis : axes) count *= axis.size();
            std::vector<Scaled> message(count);
            for (std::size_t i = 0; i < count; ++i) message[i] = entry(i);
            if (link > 0)
              return void(awaited_[{own, own + static_cast<Address>(link)}] = std::move(message));
            const auto down = awaited_.extract({own + static_cast<Address>(link), own});
            require_one(down.empty() || down.mapped().size() != count
                            ? Scaled()
                            : std::inner_product(message.begin(), message.end(),
                                                 down.mapped().begin(), Scaled()));
          });
    }
  }

  const Generation* generation_;
  const Cancellation* cancellation_;
  VerifyReport report_;
  std::uint64_t nodes_ = 0;
  std::uint64_t roots_ = 0;
  /// By child and parent: the message that came down, until the parent shows the one that went up.
  std::map<std::pair<Address, Address>, std::vector<Scaled>> awaited_;
  std::uint32_t places_needed_ = 0;
};

}  // namespace

RelationInfo DescribeRelation(const Relation& relation) {
  RelationInfo info{relation.name,
                    std::string(relation.is_clustering()
                                    ? "clustering"
                                    : (relation.key_columns ? "choice" : Name(relation.kind))),
                    relation.uncertain, relation.live_rows()};
  for (const Column& column : relation.columns) info.columns.push_back({column.name, column.type});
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

VerifyReport VerifyGeneration(const Generation& generation, const Cancellation* cancellation) {
  return Verifier(generation, cancellation).Verify();
}

}  // namespace mvdb
