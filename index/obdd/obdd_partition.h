#pragma once

#include "index/stored/index_reader.h"
#include "index/stored/partition.h"

namespace mvdb {

/// A world is a path through the levels. Every path meets every variable, so the tuples that a
/// reduced OBDD would skip are decided, and counted, like any other.
class ObddPartition final : public Partition {
 public:
  ObddPartition(IndexReader& index, PartitionId id, Budget& budget)
      : index_(&index), id_(id), budget_(&budget) {}

  std::vector<VariableId> Variables() override;
  Mass Marginal(VariableId variable) override;
  bool AddTo(TreePlanner& planner, std::span<const VariableId> variables) override;
  /// By Viterbi's algorithm.
  std::optional<Scaled> TakeBest(World& world) override;
  void Draw(Random& random, World& world) override;
  std::optional<Diagram> SmallDiagram(std::uint64_t nodes) override;

 private:
  IndexReader* index_;
  PartitionId id_;
  Budget* budget_;
};

/// Makes a diagram a partition of one query.
Overlay AddOverlay(const Diagram& diagram, IndexReader& index);

}  // namespace mvdb
