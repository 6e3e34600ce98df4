#pragma once

#include <memory>

#include "index/clusters/dense_model.h"
#include "index/stored/index_reader.h"
#include "index/stored/partition.h"

namespace mvdb {

/// What is stored of a DenseModel: the probability of its most likely world, and then for each
/// variable, ascending, its value in that world and its marginal. It is empty if there is no world.
std::vector<Datum> PackDense(DenseModel& model);
/// The same from another index, over other variables in the same order.
std::vector<Datum> CopyDense(IndexReader& index, PartitionId partition,
                             std::span<const VariableId> variables);
/// Calls `visit(variable, offset)`.
void ForEachDenseVariable(std::span<const Datum> packed,
                          const std::function<void(VariableId, std::size_t)>& visit);

/// A partition with dense blocks of a clustering. Marginals and the most likely world are read from
/// the index. For all else its DenseModel is made again from its factors, and the reader keeps
/// that.
class DensePartition final : public Partition {
 public:
  DensePartition(IndexReader& index, PartitionId id, Budget& budget)
      : index_(&index),
        id_(id),
        budget_(&budget),
        values_(index.directory().dense_values, &index.pager()) {}

  std::vector<VariableId> Variables() override;
  Mass Marginal(VariableId variable) override;
  bool AddTo(TreePlanner& planner, std::span<const VariableId> variables) override;
  bool is_drawn_whole() const override { return true; }
  std::optional<Scaled> TakeBest(World& world) override;
  void Draw(Random& random, World& world) override;
  bool is_loaded() const override { return drawn_ != nullptr; }

 private:
  std::shared_ptr<DenseModel> Model();
  std::shared_ptr<DenseModel> SolvableModel();
  Scaled ScaledAt(std::uint64_t offset);

  IndexReader* index_;
  PartitionId id_;
  Budget* budget_;
  ArrayReader values_;
  std::shared_ptr<DenseModel> drawn_;
  std::vector<std::pair<VariableId, Link>> links_;
};

/// The worlds in which some conjuncts hold, as a partition of one query. It is made from the
/// factors of the partitions that they touch. Nothing unless one of those is dense, or if it is too
/// wide.
std::optional<Overlay> ConditionDense(std::span<const Formula> conjuncts, IndexReader& index,
                                      Budget& budget);

}  // namespace mvdb
