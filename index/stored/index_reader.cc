#include "index/stored/index_reader.h"

#include <cstdint>

#include "index/obdd/obdd_partition.h"
#include "index/tree/tree_packer.h"
#include "index/tree/tree_partition.h"
#include "index/tuning.h"

namespace mvdb {
namespace {

ChunkView ViewOf(std::uint32_t number, const void* levels_record, const void* nodes_record) {
  const auto* levels = flatbuffers::GetRoot<record::LevelChunk>(levels_record);
  const std::span nodes =
      StructsOf(*flatbuffers::GetRoot<record::NodeChunk>(nodes_record)->nodes());
  if (nodes.size() != levels->positions()->size()) ThrowCorrupt("a chunk's records disagree");
  return {number, StructsOf(*levels->levels()), levels->positions()->data(), nodes.data()};
}

}  // namespace

IndexReader::IndexReader(const IndexDirectory& directory, Pager& pager)
    : directory_(&directory),
      pager_(&pager),
      variable_partitions_(directory.variable_partitions, &pager),
      variable_addresses_(directory.variable_addresses, &pager),
      partition_addresses_(directory.partition_addresses, &pager),
      partition_levels_(directory.partition_levels, &pager),
      partition_nodes_(directory.partition_nodes, &pager),
      partition_kinds_(directory.partition_kinds, &pager),
      has_trees_(directory.trees > 0) {}

std::optional<PartitionId> IndexReader::PartitionOf(VariableId variable) {
  if (!overlaid_.empty()) {
    if (const auto found = overlaid_.find(variable); found != overlaid_.end())
      return found->second.partition;
  }
  if (directory_->partitions == 0 || Index(variable) >= variable_partitions_.size())
    return std::nullopt;
  const Datum partition = variable_partitions_[Index(variable)];
  if (partition == kMissing) return std::nullopt;
  return PartitionId{static_cast<std::uint32_t>(partition)};
}

std::optional<Location> IndexReader::Locate(VariableId variable) {
  const std::optional<PartitionId> partition = PartitionOf(variable);
  if (!partition) return std::nullopt;
  if (Index(*partition) >= directory_->partitions) return overlaid_.at(variable);
  return Location{*partition, static_cast<Address>(variable_addresses_[Index(variable)])};
}

PartitionKind IndexReader::KindOf(PartitionId partition) {
  if (IsOverlay(partition)) return OverlayAt(partition).kind;
  // Without trees the list of sampled partitions says it all, and format 1 has nothing else.
  if (directory_->trees == 0)
    return std::ranges::binary_search(directory_->sampled, Index(partition))
               ? PartitionKind::kSampled
               : PartitionKind::kObdd;
  return static_cast<PartitionKind>(partition_kinds_[Index(partition)]);
}

std::unique_ptr<Partition> IndexReader::Open(PartitionId partition, Budget& budget) {
  switch (KindOf(partition)) {
    case PartitionKind::kObdd: return std::make_unique<ObddPartition>(*this, partition, budget);
    case PartitionKind::kTree: return std::make_unique<TreePartition>(*this, partition);
    case PartitionKind::kSampled: throw InternalError("a sampled partition was taken for exact");
  }
  ThrowCorrupt("a partition is of an unknown kind");
}

const record::TreeChunk& IndexReader::ReadTreeChunk(std::uint32_t number) {
  const bool is_overlay = number >= directory_->tree_chunks &&
                          number - directory_->tree_chunks < overlay_tree_chunks_.size();
  return *flatbuffers::GetRoot<record::TreeChunk>(
      is_overlay ? overlay_tree_chunks_[number - directory_->tree_chunks].data()
                 : pager_->Get({Family::kNodes, kTreeRecords, number}));
}

ChunkView IndexReader::ReadChunk(std::uint32_t number) {
  if (last_chunk_.nodes != nullptr && last_chunk_.number == number) return last_chunk_;
  if (number >= directory_->chunks && number - directory_->chunks < overlay_chunks_.size()) {
    const Chunk& chunk = overlay_chunks_[number - directory_->chunks];
    return last_chunk_ = ViewOf(number, chunk.levels.data(), chunk.nodes.data());
  }
  return last_chunk_ = ViewOf(number, pager_->Get({Family::kIntraBdd, 0, number}),
                              pager_->Get({Family::kNodes, kObddRecords, number}));
}

std::vector<Factor> IndexReader::FactorsOf(PartitionId partition) {
  ArrayReader ends(directory_->factor_ends, pager_);
  ArrayReader views(directory_->factor_views, pager_);
  ArrayReader rows(directory_->factor_rows, pager_);
  ArrayReader formulas(directory_->factor_formulas, pager_);
  ArrayReader weights(directory_->factor_weights, pager_);
  ArrayReader exclusions(directory_->factor_exclusions, pager_);
  std::vector<Factor> factors;
  for (std::uint32_t i = Index(partition) == 0 ? 0 : ends.At(Index(partition) - 1);
       i < ends.At(Index(partition)); ++i) {
    factors.push_back({Formula::FromBits(formulas.At(i)), views.At(i), rows.At(i),
                       TupleWeight::FromDatum(weights[i]),
                       static_cast<Exclusion>(i < exclusions.size() ? exclusions[i] : 0)});
  }
  return factors;
}

Overlay IndexReader::AddOverlay(const Diagram& diagram) {
  Overlay overlay{NextOverlay()};
  ChunkPacker packer(std::min(tuning::kOverlayChunkNodes, diagram.levels.items.size()));
  packer.Add(overlay.partition, diagram);
  overlay.addresses.reserve(diagram.variables.size());
  overlays_.push_back({PartitionKind::kObdd,
                       AddressOf(directory_->chunks + overlay_chunks_.size(), 0),
                       static_cast<std::uint32_t>(diagram.variables.size())});
  for (Chunk& chunk : packer.Finish()) {
    const auto number = static_cast<std::uint32_t>(directory_->chunks + overlay_chunks_.size());
    overlay_chunks_.push_back(std::move(chunk));
    Address address = AddressOf(number, 0);
    for (const record::Level& level : ReadChunk(number).levels)
      overlay.addresses[VariableId{level.variable()}] = address++;
  }
  return overlay;
}

Overlay IndexReader::AddOverlay(const TreePlan& plan) {
  Overlay overlay{NextOverlay()};
  TreePacker packer(tuning::kOverlayChunkNodes);
  if (!packer.Add(overlay.partition, plan)) throw InternalError("an overlay has no world");
  has_trees_ = true;
  overlays_.push_back({PartitionKind::kTree,
                       AddressOf(directory_->tree_chunks + overlay_tree_chunks_.size(), 0),
                       static_cast<std::uint32_t>(plan.variables.size())});
  for (std::string& chunk : packer.Finish()) {
    const auto number =
        static_cast<std::uint32_t>(directory_->tree_chunks + overlay_tree_chunks_.size());
    overlay_tree_chunks_.push_back(std::move(chunk));
    for (std::uint32_t place = 0; place < ReadTreeChunk(number).clusters()->size(); ++place) {
      for (const record::TreeTuple& tuple : ClusterView(ReadTreeChunk(number), place).tuples())
        overlay.addresses[VariableId{tuple.variable()}] = AddressOf(number, place);
    }
  }
  return overlay;
}

void IndexReader::DropLastOverlay() {
  const auto drop_from = [&](auto& chunks, std::uint64_t stored) {
    for (auto& chunk : std::span(chunks).subspan(ChunkOf(overlays_.back().first) - stored))
      std::exchange(chunk, {});
  };
  overlays_.back().kind == PartitionKind::kTree
      ? drop_from(overlay_tree_chunks_, directory_->tree_chunks)
      : drop_from(overlay_chunks_, directory_->chunks);
  last_chunk_ = {};
}

LevelCursor::LevelCursor(IndexReader& index, Address address)
    : index_(&index), chunk_(index.ReadChunk(ChunkOf(address))), place_(PlaceInChunk(address)) {
  if (place_ >= chunk_.levels.size()) ThrowCorrupt("a level lies past the end of its chunk");
  if (place_ > 0) first_ = chunk_.levels[place_ - 1].end();
}

}  // namespace mvdb
