#pragma once

#include <string>
#include <vector>

#include "index/stored/index_reader.h"

namespace mvdb {

/// Lays diagrams into chunks of about `chunk_nodes` nodes. Small partitions share a chunk and are
/// never split; a large one is cut between levels, so a span reads only the chunks under it.
class ChunkPacker {
 public:
  explicit ChunkPacker(std::size_t chunk_nodes)
      : chunk_nodes_(chunk_nodes), builder_((chunk_nodes + 1) * sizeof(record::Node)) {
    nodes_.reserve(chunk_nodes);
    levels_.reserve(chunk_nodes);
    positions_.reserve(chunk_nodes);
  }

  void Add(PartitionId partition, const Diagram& diagram);
  std::vector<Chunk> Finish();

 private:
  void AddLevels(PartitionId partition, const Diagram& diagram, std::size_t first, std::size_t end);
  void NumberDepthFirst(const Diagram& diagram, std::size_t first, std::size_t end);
  void CloseChunk();

  struct Visit {
    std::uint32_t node;
    std::uint32_t level;
    unsigned children_done;
  };

  std::size_t chunk_nodes_;
  std::vector<Chunk> chunks_;
  std::vector<record::Node> nodes_;
  std::vector<record::Level> levels_;
  std::vector<std::uint32_t> positions_;
  std::vector<Visit> path_;
  flatbuffers::FlatBufferBuilder builder_;
};

}  // namespace mvdb
