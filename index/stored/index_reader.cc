#include "index/stored/index_reader.h"

#include <cstdint>

#include "storage/records/record_bytes.h"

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

IndexReader::IndexReader(const IndexDirectory& directory, Pager& pager, const GateSource* gates,
                         VariableSource* variables)
    : directory_(&directory),
      pager_(&pager),
      gates_(gates),
      variables_(variables),
      variable_partitions_(directory.variable_partitions, &pager),
      variable_addresses_(directory.variable_addresses, &pager),
      partition_addresses_(directory.partition_addresses, &pager),
      partition_levels_(directory.partition_levels, &pager),
      partition_nodes_(directory.partition_nodes, &pager),
      partition_kinds_(directory.partition_kinds, &pager) {}

std::optional<PartitionId> IndexReader::PartitionOf(VariableId variable) {
  if (!overlaid_.empty()) {
    if (const auto found = overlaid_.find(variable); found != overlaid_.end())
      return found->second.partition;
  }
  if (directory_->partitions == 0) return std::nullopt;
  if (Index(variable) >= variable_partitions_.size()) {
    const auto link = links_.find(variable);
    if (link == links_.end()) return std::nullopt;
    variable = link->second.example;
  }
  const Datum partition = variable_partitions_[Index(variable)];
  if (partition == kMissing) return std::nullopt;
  return PartitionId{static_cast<std::uint32_t>(partition)};
}

std::optional<Location> IndexReader::Locate(VariableId variable) {
  const std::optional<PartitionId> partition = PartitionOf(variable);
  if (!partition) return std::nullopt;
  if (Index(*partition) >= directory_->partitions) return overlaid_.at(variable);
  if (Index(variable) >= variable_addresses_.size()) return Location{*partition};
  return Location{*partition, static_cast<Address>(variable_addresses_[Index(variable)])};
}

PartitionKind IndexReader::KindOf(PartitionId partition) {
  if (IsOverlay(partition)) return OverlayAt(partition).kind;
  // The list of sampled partitions may say it all, and format 1 has nothing else.
  if (directory_->trees == 0 && directory_->dense == 0)
    return std::ranges::binary_search(directory_->sampled, Index(partition))
               ? PartitionKind::kSampled
               : PartitionKind::kObdd;
  return static_cast<PartitionKind>(partition_kinds_[Index(partition)]);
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
  if (const std::uint32_t* list = directory_->factor_lists.Find(Index(partition)))
    partition = PartitionId{*list};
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
                       static_cast<FactorKind>(i < exclusions.size() ? exclusions[i] : 0)});
  }
  return factors;
}

std::pair<std::uint32_t, std::uint32_t> IndexReader::AddOverlay(std::vector<Chunk> chunks,
                                                                std::size_t variables) {
  const auto first = static_cast<std::uint32_t>(directory_->chunks + overlay_chunks_.size());
  overlays_.push_back(
      {PartitionKind::kObdd, AddressOf(first, 0), static_cast<std::uint32_t>(variables)});
  std::ranges::move(chunks, std::back_inserter(overlay_chunks_));
  return {first, first + chunks.size()};
}

std::pair<std::uint32_t, std::uint32_t> IndexReader::AddOverlay(
    std::vector<std::string> tree_chunks, std::size_t variables) {
  const auto first =
      static_cast<std::uint32_t>(directory_->tree_chunks + overlay_tree_chunks_.size());
  overlays_.push_back(
      {PartitionKind::kTree, AddressOf(first, 0), static_cast<std::uint32_t>(variables)});
  std::ranges::move(tree_chunks, std::back_inserter(overlay_tree_chunks_));
  return {first, first + tree_chunks.size()};
}

void IndexReader::AddLink(VariableId variable, const Link& link) {
  links_.emplace(variable, link);
  if (const std::optional<PartitionId> partition = PartitionOf(link.example))
    links_of_[*partition].emplace_back(variable, link);
}

const RecordGraph& IndexReader::GraphOf(Formula block) {
  RecordGraph& graph = graphs_[block];
  if (graph.size() == 0) graph = ReadRecordGraph(*gates_, block);
  return graph;
}

std::shared_ptr<DenseModel>& IndexReader::ModelOf(PartitionId partition, const Budget& budget) {
  if (IsOverlay(partition)) return overlays_.at(Index(partition) - directory_->partitions).model;
  if (budget.is_half_full() && !models_.contains(partition)) models_.clear();
  return models_[partition];
}

void IndexReader::DropLastOverlay() {
  if (overlays_.back().kind == PartitionKind::kDense) return overlays_.back().model.reset();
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
    : index_(&index), chunk_(index.ReadChunk(ChunkOf(address))), place_(IndexInChunk(address)) {
  if (place_ >= chunk_.levels.size()) ThrowCorrupt("a level lies past the end of its chunk");
  if (place_ > 0) first_ = chunk_.levels[place_ - 1].end();
}

}  // namespace mvdb
