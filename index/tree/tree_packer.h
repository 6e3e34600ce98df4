#pragma once

#include <functional>
#include <string>
#include <utility>
#include <vector>

#include "index/stored/address.h"
#include "index/eliminate/tree_plan.h"
#include "index/tree/cluster_view.h"
#include "storage/generations/manifest.h"
#include "storage/records/record_bytes.h"

namespace mvdb {

/// Calibrates trees, and lays them into chunks of about the size of `chunk_nodes` OBDD nodes.
///
/// A tree is cut into *clusters* where its messages are small. A cluster holds its own tables, one
/// message for each neighbour that stands for all beyond it, and the marginals of its tuples. So
/// one tuple is a lookup, a joint reads the clusters between its tuples, and no large table is
/// stored.
class TreePacker {
 public:
  explicit TreePacker(std::size_t chunk_nodes) : chunk_size_(chunk_nodes * sizeof(record::Node)) {}

  /// False, with nothing added, if no world has any weight.
  bool Add(PartitionId partition, const TreePlan& plan);

  using StoredCluster = std::pair<Address, ClusterView>;
  /// Adds a tree of another index, whose variables become `variables` in the same ascending order.
  void AddCopy(PartitionId partition, std::span<const StoredCluster> clusters,
               std::span<const VariableId> variables);

  std::vector<std::string> Finish();

 private:
  class Clusters;

  /// The addresses of the next `count` clusters.
  std::vector<Address> Place(std::size_t count,
                             const std::function<std::size_t(std::uint32_t)>& bytes_of);
  void AddTable(const Clusters& clusters, std::int64_t link, std::span<const Vertex> scope,
                std::span<const Scaled> entries);
  /// Ends a table whose axes have been added.
  void AddEntries(std::int64_t link, std::span<const Scaled> entries);
  void CloseChunk();

  std::size_t chunk_size_;
  /// The bytes that the open chunk has been promised.
  std::size_t filled_ = 0;
  std::vector<std::string> chunks_;
  std::vector<record::Cluster> clusters_;
  std::vector<record::TreeTable> tables_;
  std::vector<record::Axis> axes_;
  std::vector<double> values_;
  std::vector<std::int32_t> scales_;
  std::vector<record::TreeTuple> tuples_;
};

}  // namespace mvdb
