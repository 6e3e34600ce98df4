#pragma once

#include <algorithm>
#include <boost/unordered/unordered_flat_map.hpp>
#include <map>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "base/graphs/record_graph.h"
#include "index/circuits/factor.h"
#include "index/circuits/link.h"
#include "index/circuits/variable_source.h"
#include "index/stored/address.h"
#include "index/stored/diagram.h"
#include "storage/generations/manifest.h"
#include "storage/records/pager.h"
#include "storage/records/records_generated.h"

namespace mvdb {

class DenseModel;

/// Where a variable lies in the index.
struct Location {
  PartitionId partition{};
  Address address = 0;
};

/// A query's own partitions are cut like stored ones, so that a record stays far below 2 GiB.
inline constexpr std::size_t kOverlayChunkNodes = 4096;

/// A partition of a query's own, conditioned on its evidence.
struct Overlay {
  PartitionId partition{};
  boost::unordered_flat_map<VariableId, Address> addresses;
};

/// The two records of a run of levels.
struct Chunk {
  std::string nodes;
  std::string levels;
};

/// The two records of a chunk, read in place.
struct ChunkView {
  std::uint32_t number = 0;
  std::span<const record::Level> levels;
  const std::uint32_t* positions = nullptr;
  const record::Node* nodes = nullptr;
};

/// One query's way into an MV-index. For one thread.
class IndexReader {
 public:
  /// Without the gates and priors that its factors are over, it can open no dense partition.
  IndexReader(const IndexDirectory& directory, Pager& pager, const GateSource* gates = nullptr,
              VariableSource* variables = nullptr);

  /// Asks InterBdd. Nothing for a variable that no view ties.
  std::optional<PartitionId> PartitionOf(VariableId variable);
  std::optional<Location> Locate(VariableId variable);

  /// Only for opening, copying or describing it. Other code asks what a partition can do.
  PartitionKind KindOf(PartitionId partition);
  /// Whether a LevelCursor can walk it, as an intersection must.
  bool HasLevels(PartitionId partition) { return KindOf(partition) == PartitionKind::kObdd; }
  /// Whether OpenPartition can open it. Sampler opens the others, whose worlds depend on the query.
  bool IsExact(PartitionId partition) { return KindOf(partition) != PartitionKind::kSampled; }

  bool IsOverlay(PartitionId partition) const { return Index(partition) >= directory_->partitions; }
  Address FirstAddress(PartitionId partition) {
    return IsOverlay(partition) ? OverlayAt(partition).first
                                : static_cast<Address>(partition_addresses_[Index(partition)]);
  }
  std::uint32_t VariableCount(PartitionId partition) {
    return IsOverlay(partition) ? OverlayAt(partition).variables
                                : partition_levels_.At(Index(partition));
  }
  /// Its nodes, or the entries of its potentials.
  std::uint64_t SizeOf(PartitionId partition) {
    return static_cast<std::uint64_t>(partition_nodes_[Index(partition)]);
  }
  std::vector<Factor> FactorsOf(PartitionId partition);
  const IndexDirectory& directory() const { return *directory_; }
  Pager& pager() { return *pager_; }
  const GateSource& gates() const { return *gates_; }
  VariableSource& variables() { return *variables_; }

  /// Makes a variable of the query's own lie in the partition of its link.
  void AddLink(VariableId variable, const Link& link);
  const Links& links() const { return links_; }
  const std::vector<std::pair<VariableId, Link>>& LinksOf(PartitionId partition) {
    return links_of_[partition];
  }
  /// That of a clustering's factor. It lasts as long as the reader.
  const RecordGraph& GraphOf(Formula block);
  /// Where to keep the model of a dense partition. Those of stored ones are dropped when memory is
  /// short.
  std::shared_ptr<DenseModel>& ModelOf(PartitionId partition, const Budget& budget);

  /// Reads a chunk's IntraBdd record and its nodes.
  ChunkView ReadChunk(std::uint32_t number);
  const record::TreeChunk& ReadTreeChunk(std::uint32_t number);

  /// The number that the chunks of the next overlay must give their partition.
  PartitionId NextOverlay() const {
    return PartitionId{static_cast<std::uint32_t>(directory_->partitions + overlays_.size())};
  }
  /// These add the next overlay, and return the numbers of its chunks.
  std::pair<std::uint32_t, std::uint32_t> AddOverlay(std::vector<Chunk> chunks,
                                                     std::size_t variables);
  std::pair<std::uint32_t, std::uint32_t> AddOverlay(std::vector<std::string> tree_chunks,
                                                     std::size_t variables);

  void AddOverlay(std::shared_ptr<DenseModel> model, std::size_t variables) {
    overlays_.push_back(
        {PartitionKind::kDense, 0, static_cast<std::uint32_t>(variables), std::move(model)});
  }
  /// Frees the overlay that was added last. Its addresses are never used again.
  void DropLastOverlay();

  /// While it lives, the variables that it has been told of lie in overlays. Scopes do not nest.
  class OverlayScope {
   public:
    explicit OverlayScope(IndexReader& index) : index_(&index) {}
    OverlayScope(const OverlayScope&) = delete;
    OverlayScope& operator=(const OverlayScope&) = delete;
    ~OverlayScope() { Recycle(index_->overlaid_); }

    void Place(VariableId variable, const Overlay& overlay) {
      const bool is_link = index_->links_.contains(variable);
      index_->overlaid_[variable] = {overlay.partition,
                                     is_link ? 0 : overlay.addresses.at(variable)};
    }

   private:
    IndexReader* index_;
  };

 private:
  struct OverlayEntry {
    PartitionKind kind;
    Address first;
    std::uint32_t variables;
    std::shared_ptr<DenseModel> model;
  };

  const OverlayEntry& OverlayAt(PartitionId partition) const {
    return overlays_.at(Index(partition) - directory_->partitions);
  }

  const IndexDirectory* directory_;
  Pager* pager_;
  const GateSource* gates_;
  VariableSource* variables_;
  ArrayReader variable_partitions_;
  ArrayReader variable_addresses_;
  ArrayReader partition_addresses_;
  ArrayReader partition_levels_;
  ArrayReader partition_nodes_;
  ArrayReader partition_kinds_;
  ChunkView last_chunk_;

  std::vector<OverlayEntry> overlays_;
  std::vector<Chunk> overlay_chunks_;
  std::vector<std::string> overlay_tree_chunks_;
  boost::unordered_flat_map<VariableId, Location> overlaid_;
  Links links_;
  std::map<PartitionId, std::vector<std::pair<VariableId, Link>>> links_of_;
  std::map<Formula, RecordGraph> graphs_;
  std::map<PartitionId, std::shared_ptr<DenseModel>> models_;
};

/// Steps through the levels of one partition.
class LevelCursor {
 public:
  LevelCursor(IndexReader& index, Address address);

  Address address() const { return AddressOf(chunk_.number, place_); }
  VariableId variable() const { return VariableId{chunk_.levels[place_].variable()}; }
  std::uint32_t width() const { return chunk_.levels[place_].end() - first_; }

  BddNode BddNodeAt(std::uint32_t offset) const {
    const record::Node& node = NodeAt(offset);
    return {{node.low(), node.high()},
            Scaled::FromParts(node.low_value(), node.low_scale()),
            Scaled::FromParts(node.high_value(), node.high_scale())};
  }

  Scaled ReachabilityAt(std::uint32_t offset) const {
    return Scaled::FromParts(NodeAt(offset).reach_value(), NodeAt(offset).reach_scale());
  }

  /// Starts to load the level's first nodes.
  void Prefetch() const {
    for (std::uint32_t offset = 0; offset < std::min(width(), 4U); ++offset)
      __builtin_prefetch(&NodeAt(offset));
  }

  /// The partition must have another level.
  void Advance() {
    first_ = chunk_.levels[place_].end();
    if (++place_ == chunk_.levels.size())
      *this = LevelCursor(*index_, AddressOf(chunk_.number + 1ULL, 0));
  }

 private:
  const record::Node& NodeAt(std::uint32_t offset) const {
    return chunk_.nodes[chunk_.positions[first_ + offset]];
  }

  IndexReader* index_;
  ChunkView chunk_;
  std::uint32_t place_;
  std::uint32_t first_ = 0;
};

}  // namespace mvdb
