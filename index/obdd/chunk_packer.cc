#include "index/obdd/chunk_packer.h"

#include <utility>

#include "base/running/work.h"
#include "storage/records/record_bytes.h"

namespace mvdb {

void ChunkPacker::Add(PartitionId partition, const Diagram& diagram) {
  const Lists<BddNode>& levels = diagram.levels;
  if (nodes_.size() + levels.items.size() > chunk_nodes_) CloseChunk();
  for (std::size_t first = 0, end = 1; first < levels.size(); first = end++) {
    while (end < levels.size() && levels.ends[end] - levels.BeginOf(first) <= chunk_nodes_) ++end;
    if (first > 0) CloseChunk();
    AddLevels(partition, diagram, first, end);
  }
}

void ChunkPacker::AddLevels(PartitionId partition, const Diagram& diagram, std::size_t first,
                            std::size_t end) {
  std::size_t listed = positions_.size();
  Tick(diagram.levels.ends[end - 1] - diagram.levels.BeginOf(first));
  NumberDepthFirst(diagram, first, end);
  nodes_.resize(positions_.size());
  for (std::size_t level = first; level < end; ++level) {
    for (std::uint32_t node = diagram.levels.BeginOf(level); node < diagram.levels.ends[level];
         ++node) {
      const auto& [branches, low, high] = diagram.levels.items[node];
      const Scaled reach = diagram.reachability[node];
      nodes_[positions_[listed++]] = {low.value(),
                                      high.value(),
                                      reach.value(),
                                      StoredScale(low.scale()),
                                      StoredScale(high.scale()),
                                      StoredScale(reach.scale()),
                                      static_cast<std::uint32_t>(levels_.size()),
                                      branches.low,
                                      branches.high};
    }
    levels_.emplace_back(Index(partition), Index(diagram.variables[level]),
                         static_cast<std::uint32_t>(listed));
  }
}

/// Appends each node's position in reverse post-order: a depth-first order that is topological.
void ChunkPacker::NumberDepthFirst(const Diagram& diagram, std::size_t first, std::size_t end) {
  constexpr std::uint32_t kUnvisited = ~std::uint32_t{0};
  const Lists<BddNode>& levels = diagram.levels;
  const std::uint32_t first_node = levels.BeginOf(first);
  const std::size_t first_listed = positions_.size();
  positions_.resize(first_listed + levels.ends[end - 1] - first_node, kUnvisited);
  const auto position = [&](std::uint32_t node) -> std::uint32_t& {
    return positions_[first_listed + node - first_node];
  };

  auto next_position = static_cast<std::uint32_t>(positions_.size());
  auto level = static_cast<std::uint32_t>(first);
  for (std::uint32_t root = first_node; root < levels.ends[end - 1]; ++root) {
    if (root == levels.ends[level]) ++level;
    if (position(root) == kUnvisited) path_.push_back({root, level, 0});
    while (!path_.empty()) {
      Visit& top = path_.back();
      if (top.children_done == 2 || top.level + 1 == end) {
        position(top.node) = --next_position;
        path_.pop_back();
        continue;
      }
      const Branches branches = levels.items[top.node].branches;
      const std::uint32_t index = top.children_done++ == 0 ? branches.high : branches.low;
      if (index == Branches::kFalse) continue;
      const std::uint32_t child = levels.ends[top.level] + index;
      if (position(child) == kUnvisited) path_.push_back({child, top.level + 1, 0});
    }
  }
}

void ChunkPacker::CloseChunk() {
  if (nodes_.empty()) return;
  Chunk& chunk = chunks_.emplace_back();
  builder_.Clear();
  builder_.Finish(record::CreateNodeChunkDirect(builder_, &nodes_));
  chunk.nodes = FinishedBytes(builder_);
  builder_.Clear();
  builder_.Finish(record::CreateLevelChunkDirect(builder_, &levels_, &positions_));
  chunk.levels = FinishedBytes(builder_);
  nodes_.clear();
  levels_.clear();
  positions_.clear();
}

std::vector<Chunk> ChunkPacker::Finish() {
  CloseChunk();
  return std::exchange(chunks_, {});
}

}  // namespace mvdb
