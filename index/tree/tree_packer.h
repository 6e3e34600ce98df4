#pragma once

#include <functional>
#include <string>
#include <utility>
#include <vector>

#include "index/eliminate/tree_plan.h"
#include "index/stored/address.h"
#include "index/tree/clique_view.h"
#include "storage/generations/manifest.h"
#include "storage/records/record_bytes.h"

namespace mvdb {

/// Calibrates trees, and lays them into chunks of about the size of `chunk_nodes` OBDD nodes.
///
/// A tree is cut into *cliques* where its messages are small. A clique holds its own potentials,
/// one message for each neighbour that stands for all beyond it, and the marginals of its tuples.
/// So one tuple is a lookup, a joint reads the cliques between its tuples, and no large potential
/// is stored.
class TreePacker {
 public:
  explicit TreePacker(std::size_t chunk_nodes) : chunk_size_(chunk_nodes * sizeof(record::Node)) {}

  /// False, with nothing added, if no world has any weight.
  bool Add(PartitionId partition, const TreePlan& plan);

  using StoredClique = std::pair<Address, CliqueView>;
  /// Adds a tree of another index, whose variables become `variables` in the same ascending order.
  void AddCopy(PartitionId partition, std::span<const StoredClique> cliques,
               std::span<const VariableId> variables);

  std::vector<std::string> Finish();

 private:
  class Cliques;

  /// The addresses of the next `count` cliques.
  std::vector<Address> Place(std::size_t count,
                             const std::function<std::size_t(std::uint32_t)>& bytes_of);
  void AddPotential(const Cliques& cliques, std::int64_t link, std::span<const Vertex> scope,
                    std::span<const Scaled> entries);
  /// Ends a potential whose axes have been added.
  void AddEntries(std::int64_t link, std::span<const Scaled> entries);
  void CloseChunk();

  std::size_t chunk_size_;
  /// The bytes that the open chunk has been promised.
  std::size_t filled_ = 0;
  std::vector<std::string> chunks_;
  std::vector<record::Clique> cliques_;
  std::vector<record::Potential> potentials_;
  std::vector<record::Axis> axes_;
  std::vector<double> values_;
  std::vector<std::int32_t> scales_;
  std::vector<record::TreeTuple> tuples_;
};

}  // namespace mvdb
