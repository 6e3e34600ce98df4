#pragma once

#include "index/index_reader.h"
#include "index/partition.h"

namespace mvdb {

/// A world is a path through the levels. Every path meets every variable, so the tuples that a
/// reduced OBDD would skip are decided, and counted, like any other.
class ObddPartition final : public Partition {
 public:
  ObddPartition(IndexReader& index, LevelAddress first, std::uint32_t level_count, Budget& budget)
      : index_(&index), first_(first), level_count_(level_count), budget_(&budget) {}

  PartitionKind kind() const override { return PartitionKind::kObdd; }
  /// By Viterbi's algorithm.
  std::optional<Scaled> TakeBest(World& world) override;
  void Draw(Random& random, World& world) override;

 private:
  IndexReader* index_;
  LevelAddress first_;
  std::uint32_t level_count_;
  Budget* budget_;
};

}  // namespace mvdb
