#pragma once

#include <memory>

#include "index/eliminate/messages.h"
#include "index/eliminate/tree_plan.h"
#include "index/stored/index_reader.h"
#include "index/stored/partition.h"
#include "index/tree/clique_view.h"

namespace mvdb {

/// A partition that TreePacker has stored.
class TreePartition final : public Partition {
 public:
  TreePartition(IndexReader& index, PartitionId id) : index_(&index), id_(id) {}

  std::vector<VariableId> Variables() override;
  Mass Marginal(VariableId variable) override;
  /// The cliques between the variables, with the messages from all others.
  bool AddTo(TreePlanner& planner, std::span<const VariableId> variables) override;
  std::optional<Scaled> TakeBest(World& world) override;
  void Draw(Random& random, World& world) override;
  bool is_loaded() const override { return sampler_ != nullptr; }

  std::uint32_t RankOf(VariableId variable) const override {
    return TupleOf(variable, index_->Locate(variable)->address).vertex();
  }

 private:
  CliqueView CliqueAt(Address address) const {
    return {index_->ReadTreeChunk(ChunkOf(address)), IndexInChunk(address)};
  }
  const record::TreeTuple& TupleOf(VariableId variable, Address address) const;
  std::vector<Address> AllCliques() const;
  void Load();
  void Read(World& world) const;

  IndexReader* index_;
  PartitionId id_;
  /// The whole of it, in its stored order.
  std::unique_ptr<TreePlan> whole_;
  std::unique_ptr<AssignmentSampler> sampler_;
  Assignment assignment_;
};

/// Makes a plan a partition of one query. The plan fits in memory, and has a world.
Overlay AddOverlay(const TreePlan& plan, IndexReader& index);

}  // namespace mvdb
