#pragma once

#include <algorithm>
#include <boost/unordered/unordered_flat_map.hpp>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "index/circuits/factor.h"
#include "index/obdd/chunk_packer.h"
#include "index/stored/partition.h"
#include "storage/records/pager.h"

namespace mvdb {

struct TreePlan;

/// Where a variable lies in the index.
struct Location {
  PartitionId partition{};
  Address address = 0;
};

/// A partition of a query's own, conditioned on its evidence.
struct Overlay {
  PartitionId partition{};
  boost::unordered_flat_map<VariableId, Address> addresses;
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
  IndexReader(const IndexDirectory& directory, Pager& pager);

  /// Asks InterBdd. Nothing for a variable that no view ties.
  std::optional<PartitionId> PartitionOf(VariableId variable);
  std::optional<Location> Locate(VariableId variable);

  PartitionKind KindOf(PartitionId partition);
  /// Whether any partition or overlay is a tree.
  bool has_trees() const { return has_trees_; }
  /// The partition is exact. Sampler opens the others, since their worlds depend on the query.
  std::unique_ptr<Partition> Open(PartitionId partition, Budget& budget);

  bool IsOverlay(PartitionId partition) const { return Index(partition) >= directory_->partitions; }
  Address FirstAddress(PartitionId partition) {
    return IsOverlay(partition) ? OverlayAt(partition).first
                                : static_cast<Address>(partition_addresses_[Index(partition)]);
  }
  std::uint32_t VariableCount(PartitionId partition) {
    return IsOverlay(partition) ? OverlayAt(partition).variables
                                : partition_levels_.At(Index(partition));
  }
  /// Its nodes, or the entries of its tables.
  std::uint64_t SizeOf(PartitionId partition) {
    return static_cast<std::uint64_t>(partition_nodes_[Index(partition)]);
  }
  std::vector<Factor> FactorsOf(PartitionId partition);
  const IndexDirectory& directory() const { return *directory_; }
  Pager& pager() { return *pager_; }

  /// Reads a chunk's IntraBdd record and its nodes.
  ChunkView ReadChunk(std::uint32_t number);
  const record::TreeChunk& ReadTreeChunk(std::uint32_t number);

  Overlay AddOverlay(const Diagram& diagram);
  /// The plan fits in memory, and has a world.
  Overlay AddOverlay(const TreePlan& plan);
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
      index_->overlaid_[variable] = {overlay.partition, overlay.addresses.at(variable)};
    }

   private:
    IndexReader* index_;
  };

 private:
  struct OverlayEntry {
    PartitionKind kind;
    Address first;
    std::uint32_t variables;
  };

  const OverlayEntry& OverlayAt(PartitionId partition) const {
    return overlays_.at(Index(partition) - directory_->partitions);
  }
  PartitionId NextOverlay() const {
    return PartitionId{static_cast<std::uint32_t>(directory_->partitions + overlays_.size())};
  }

  const IndexDirectory* directory_;
  Pager* pager_;
  ArrayReader variable_partitions_;
  ArrayReader variable_addresses_;
  ArrayReader partition_addresses_;
  ArrayReader partition_levels_;
  ArrayReader partition_nodes_;
  ArrayReader partition_kinds_;
  ChunkView last_chunk_;
  bool has_trees_;

  std::vector<OverlayEntry> overlays_;
  std::vector<Chunk> overlay_chunks_;
  std::vector<std::string> overlay_tree_chunks_;
  boost::unordered_flat_map<VariableId, Location> overlaid_;
};

/// Steps through the levels of one partition.
class LevelCursor {
 public:
  LevelCursor(IndexReader& index, Address address);

  Address address() const { return AddressOf(chunk_.number, place_); }
  VariableId variable() const { return VariableId{chunk_.levels[place_].variable()}; }
  std::uint32_t width() const { return chunk_.levels[place_].end() - first_; }

  Fork ForkAt(std::uint32_t place) const {
    const record::Node& node = NodeAt(place);
    return {{node.low(), node.high()},
            Scaled::FromParts(node.low_value(), node.low_scale()),
            Scaled::FromParts(node.high_value(), node.high_scale())};
  }

  Scaled ReachabilityAt(std::uint32_t place) const {
    return Scaled::FromParts(NodeAt(place).reach_value(), NodeAt(place).reach_scale());
  }

  /// The partition must have another level.
  void Advance() {
    first_ = chunk_.levels[place_].end();
    if (++place_ == chunk_.levels.size())
      *this = LevelCursor(*index_, AddressOf(chunk_.number + 1ULL, 0));
  }

 private:
  const record::Node& NodeAt(std::uint32_t place) const {
    return chunk_.nodes[chunk_.positions[first_ + place]];
  }

  IndexReader* index_;
  ChunkView chunk_;
  std::uint32_t place_;
  std::uint32_t first_ = 0;
};

}  // namespace mvdb
