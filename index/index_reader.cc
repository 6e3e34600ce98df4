#include "index/index_reader.h"

#include <cstdint>

#include "index/obdd/obdd_partition.h"

namespace mvdb {
namespace {

constexpr std::size_t kOverlayChunkNodes = 4096;

template <typename Struct>
std::span<const Struct> StructsOf(const flatbuffers::Vector<const Struct*>& vector) {
  return {reinterpret_cast<const Struct*>(vector.Data()), vector.size()};
}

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
      partition_nodes_(directory.partition_nodes, &pager) {}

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
  return Location{*partition, static_cast<LevelAddress>(variable_addresses_[Index(variable)])};
}

std::unique_ptr<Partition> IndexReader::Open(PartitionId partition, Budget& budget) {
  return std::make_unique<ObddPartition>(*this, FirstLevel(partition), LevelCount(partition),
                                         budget);
}

ChunkView IndexReader::ReadChunk(std::uint32_t number) {
  if (last_chunk_.nodes != nullptr && last_chunk_.number == number) return last_chunk_;
  if (number >= directory_->chunks && number - directory_->chunks < overlay_chunks_.size()) {
    const Chunk& chunk = overlay_chunks_[number - directory_->chunks];
    return last_chunk_ = ViewOf(number, chunk.levels.data(), chunk.nodes.data());
  }
  return last_chunk_ = ViewOf(number, pager_->Get({Family::kIntraBdd, 0, number}),
                              pager_->Get({Family::kNodes, 0, number}));
}

std::vector<Factor> IndexReader::FactorsOf(PartitionId partition) {
  ArrayReader ends(directory_->factor_ends, pager_);
  ArrayReader views(directory_->factor_views, pager_);
  ArrayReader rows(directory_->factor_rows, pager_);
  ArrayReader formulas(directory_->factor_formulas, pager_);
  ArrayReader weights(directory_->factor_weights, pager_);
  std::vector<Factor> factors;
  for (std::uint32_t i = Index(partition) == 0 ? 0 : ends.At(Index(partition) - 1);
       i < ends.At(Index(partition)); ++i) {
    factors.push_back({Formula::FromBits(formulas.At(i)), views.At(i), rows.At(i),
                       TupleWeight::FromDatum(weights[i])});
  }
  return factors;
}

Overlay IndexReader::AddOverlay(const Diagram& diagram, Budget& budget) {
  Overlay overlay;
  overlay.locations.reserve(diagram.variables.size());
  const LevelAddress first = AddressOf(directory_->chunks + overlay_chunks_.size(), 0);
  const PartitionId partition{static_cast<std::uint32_t>(directory_->partitions) +
                              overlay_count_++};
  ChunkPacker packer(std::min(kOverlayChunkNodes, diagram.levels.items.size()));
  packer.Add(partition, diagram);
  for (Chunk& chunk : packer.Finish()) {
    const auto number = static_cast<std::uint32_t>(directory_->chunks + overlay_chunks_.size());
    overlay_chunks_.push_back(std::move(chunk));
    LevelAddress address = AddressOf(number, 0);
    for (const record::Level& level : ReadChunk(number).levels)
      overlay.locations[VariableId{level.variable()}] = {partition, address++};
  }
  overlay.partition = std::make_unique<ObddPartition>(*this, first, diagram.levels.size(), budget);
  return overlay;
}

LevelCursor::LevelCursor(IndexReader& index, LevelAddress address)
    : index_(&index), chunk_(index.ReadChunk(ChunkOf(address))), place_(PlaceInChunk(address)) {
  if (place_ >= chunk_.levels.size()) ThrowCorrupt("a level lies past the end of its chunk");
  if (place_ > 0) first_ = chunk_.levels[place_ - 1].end();
}

}  // namespace mvdb
