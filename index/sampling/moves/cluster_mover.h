#pragma once

#include <array>

#include "index/sampling/moves/proposer.h"
#include "index/sampling/moves/record_graph.h"

namespace mvdb {

/// Moves under transitivity, where a world is a set of clusters. One record, or a few that lie near
/// each other, choose their clusters again. So does a group that strong matches bind together, as
/// in Swendsen and Wang's method, which merges and splits whole clusters.
class ClusterMover {
 public:
  ClusterMover(const RecordGraph& records, Random& random)
      : records_(&records), random_(&random), proposer_(random), labels_(records.size()) {}

  void Step(NetworkState& state, double beta);

 private:
  /// The label of the records that are choosing.
  static constexpr std::uint32_t kAway = 0;

  struct Cluster {
    std::uint32_t size = 0;
    // For ListOptions: the edges to it so far, and their log odds.
    std::uint32_t edges = 0;
    double energy = 0;
  };
  struct Option {
    std::uint32_t label;
    double energy;
  };

  void ReadClusters();
  std::uint32_t NewLabel();
  std::uint32_t NeighbourOf(std::uint32_t record);
  void Relabel(std::uint32_t record, std::uint32_t label);
  void Lift(std::uint32_t record);
  void ListOptions(std::span<const std::uint32_t> group, double most_energy,
                   std::vector<Option>& options);
  void MoveRecords(std::uint32_t first, std::size_t count);
  void Enumerate(std::size_t depth, double energy);
  void MoveGroup(std::uint32_t first);
  void Settle();

  const RecordGraph* records_;
  Random* random_;
  Proposer proposer_;
  std::vector<std::uint32_t> labels_;
  /// By label.
  std::vector<Cluster> clusters_;
  /// The records that are choosing, and their labels before and after.
  std::vector<std::uint32_t> block_;
  std::vector<std::uint32_t> old_;
  std::vector<std::uint32_t> chosen_;
  std::array<std::vector<Option>, kLargestStructuredBlock> options_;
  std::uint32_t first_new_label_ = 0;
  std::vector<std::uint32_t> flips_;
  std::ptrdiff_t nodes_left_ = 0;
  double log_total_ = 0;
};

}  // namespace mvdb
