#pragma once

#include <optional>
#include <vector>

#include "engine/building/ground_views.h"
#include "engine/changing/propagation/propagation.h"
#include "index/sampling/local_resampling.h"
#include "index/stored/index_reader.h"

namespace mvdb {

/// A large sampled partition that is one block of a clustering, with verdicts on its pairs.
/// Sampling it again would take most of a build, so a change amends its stored worlds where it
/// touches them.
class LargeBlock {
 public:
  /// `factors` are to take the place of the touched partitions, of which this is one. If it is such
  /// a block and stays one, its factors are taken out of them.
  static std::optional<LargeBlock> Take(PartitionId partition, std::vector<Factor>& factors,
                                        IndexReader& index, GroundViews& views);

  /// The pairs that are in other blocks now, or gone.
  const std::vector<VariableId>& left() const { return left_; }

  /// False if only a rebuild can sample it.
  bool Amend(std::span<const Formula> reweighed, Propagation& work);

 private:
  LargeBlock(PartitionId partition, IndexReader& index, GroundViews& views)
      : partition_(partition), index_(&index), views_(&views) {}

  bool FindSuccessor(std::span<const Factor> factors);
  bool Has(VariableId variable) const;
  BlockChange ChangeOf(std::span<const VariableId> changed, Propagation& work) const;

  PartitionId partition_;
  IndexReader* index_;
  GroundViews* views_;
  Factor block_;
  std::vector<Factor> old_units_;
  std::vector<Factor> units_;
  std::set<VariableId> added_;
  /// Ascending.
  std::vector<VariableId> left_;
};

}  // namespace mvdb
