#pragma once

#include <memory>

#include "index/eliminate/messages.h"
#include "index/eliminate/tree_plan.h"
#include "index/stored/index_reader.h"
#include "index/tree/cluster_view.h"

namespace mvdb {

/// A partition that TreePacker has stored.
class TreePartition final : public Partition {
 public:
  TreePartition(IndexReader& index, PartitionId id) : index_(&index), id_(id) {}

  std::vector<VariableId> Variables() override;
  Mass Marginal(VariableId variable) override;
  /// The clusters between the variables, with the messages from all others.
  void AddTo(TreePlanner& planner, std::span<const VariableId> variables) override;
  std::optional<Scaled> TakeBest(World& world) override;
  void Draw(Random& random, World& world) override;
  bool is_loaded() const override { return sampler_ != nullptr; }

  /// When a tuple is summed out, relative to the others.
  std::uint32_t RankOf(VariableId variable) const {
    return TupleOf(variable, index_->Locate(variable)->address).vertex();
  }

 private:
  ClusterView ClusterAt(Address address) const {
    return {index_->ReadTreeChunk(ChunkOf(address)), PlaceInChunk(address)};
  }
  const record::TreeTuple& TupleOf(VariableId variable, Address address) const;
  std::vector<Address> AllClusters() const;
  void Load();
  void Read(World& world) const;

  IndexReader* index_;
  PartitionId id_;
  /// The whole of it, in its stored order.
  std::unique_ptr<TreePlan> whole_;
  std::unique_ptr<AssignmentSampler> sampler_;
  Assignment assignment_;
};

}  // namespace mvdb
