#pragma once

#include <algorithm>
#include <boost/unordered/unordered_flat_map.hpp>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "index/factor.h"
#include "index/obdd/chunk_packer.h"
#include "index/partition.h"
#include "storage/records/pager.h"

namespace mvdb {

/// Where a variable lies in the index.
struct Location {
  PartitionId partition{};
  LevelAddress address = 0;
};

/// A partition of a query's own, conditioned on its evidence.
struct Overlay {
  boost::unordered_flat_map<VariableId, Location> locations;
  std::unique_ptr<Partition> partition;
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

  /// For a stored partition.
  LevelAddress FirstLevel(PartitionId partition) {
    return static_cast<LevelAddress>(partition_addresses_[Index(partition)]);
  }
  std::uint32_t LevelCount(PartitionId partition) { return partition_levels_.At(Index(partition)); }
  std::uint64_t NodeCount(PartitionId partition) {
    return static_cast<std::uint64_t>(partition_nodes_[Index(partition)]);
  }

  PartitionKind KindOf(PartitionId partition) const {
    return std::ranges::binary_search(directory_->sampled, Index(partition))
               ? PartitionKind::kSampled
               : PartitionKind::kObdd;
  }
  /// An exact stored partition.
  std::unique_ptr<Partition> Open(PartitionId partition, Budget& budget);
  std::vector<Factor> FactorsOf(PartitionId partition);
  const IndexDirectory& directory() const { return *directory_; }

  /// Reads a chunk's IntraBdd record and its nodes.
  ChunkView ReadChunk(std::uint32_t number);

  Overlay AddOverlay(const Diagram& diagram, Budget& budget);

  /// While it lives, the variables that it has been told of lie in overlays.
  class OverlayScope {
   public:
    explicit OverlayScope(IndexReader& index) : index_(&index) {}
    OverlayScope(const OverlayScope&) = delete;
    OverlayScope& operator=(const OverlayScope&) = delete;
    ~OverlayScope() { Recycle(index_->overlaid_); }

    void Place(VariableId variable, const Overlay& overlay) {
      index_->overlaid_[variable] = overlay.locations.at(variable);
    }

   private:
    IndexReader* index_;
  };

 private:
  const IndexDirectory* directory_;
  Pager* pager_;
  ArrayReader variable_partitions_;
  ArrayReader variable_addresses_;
  ArrayReader partition_addresses_;
  ArrayReader partition_levels_;
  ArrayReader partition_nodes_;
  ChunkView last_chunk_;

  std::uint32_t overlay_count_ = 0;
  std::vector<Chunk> overlay_chunks_;
  boost::unordered_flat_map<VariableId, Location> overlaid_;
};

/// Steps through the levels of one partition.
class LevelCursor {
 public:
  LevelCursor(IndexReader& index, LevelAddress address);

  LevelAddress address() const { return AddressOf(chunk_.number, place_); }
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
