#include "index/kinds/open_partition.h"

#include "index/clusters/dense_partition.h"
#include "index/obdd/obdd_partition.h"
#include "index/tree/tree_partition.h"

namespace mvdb {

std::unique_ptr<Partition> OpenPartition(IndexReader& index, PartitionId partition,
                                         Budget& budget) {
  switch (index.KindOf(partition)) {
    case PartitionKind::kObdd: return std::make_unique<ObddPartition>(index, partition, budget);
    case PartitionKind::kTree: return std::make_unique<TreePartition>(index, partition);
    case PartitionKind::kDense: return std::make_unique<DensePartition>(index, partition, budget);
    case PartitionKind::kSampled: throw InternalError("a sampled partition was taken for exact");
  }
  ThrowCorrupt("a partition is of an unknown kind");
}

Mass MarginalOf(VariableId variable, IndexReader& index, VariableSource& variables,
                Budget& budget) {
  const std::optional<PartitionId> partition = index.PartitionOf(variable);
  return partition ? OpenPartition(index, *partition, budget)->Marginal(variable)
                   : variables.Prior(variable);
}

}  // namespace mvdb
