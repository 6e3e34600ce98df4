#pragma once

#include "index/sampling/moves/dendrogram.h"
#include "index/sampling/moves/proposer.h"
#include "index/sampling/moves/reclusterer.h"

namespace mvdb {

/// Gibbs moves over the connected clusters of a network's own clustering.
///
/// Each record chooses its cluster again. Then so does each group at a random height of a
/// dendrogram, as far as it lies in the cluster of one of its records, which splits and merges
/// clusters along their weak cuts. The groups are picked without a look at the world. Bonds in the
/// manner of Swendsen and Wang would never split a cluster that has one strong pair across the cut.
class ClusteringMover {
 public:
  ClusteringMover(const RecordGraph& graph, std::span<const Dendrogram> dendrograms, Random& random)
      : graph_(&graph),
        dendrograms_(dendrograms),
        random_(&random),
        proposer_(random, kFixedPairEnergy),
        reclusterer_(graph, random) {}

  void Step(NetworkState& state, double beta);
  /// The world has been changed in some other way.
  void Forget() { labels_.clear(); }

 private:
  struct Cluster {
    /// The log odds of its pairs with the records that are moving, if it has their `turn`.
    double energy = 0;
    std::uint32_t turn = 0;
    std::uint32_t size = 0;
  };
  /// What lets most moves be passed over without a look at any pair.
  struct Hold {
    /// The log odds of a record's pairs in its cluster, less all that favour another.
    double margin = 0;
    /// The sum of the odds of its pairs with other clusters, each taken as at most 1.
    double leak = 0;
    /// The log odds of all its pairs that favour a match.
    double pull = 0;
  };
  /// The label of the records that are moving, and the choice of a cluster of their own.
  static constexpr std::uint32_t kMoving = 0;

  void ReadClusters();
  void ReadHolds();
  void Move(std::span<const std::uint32_t> group);
  bool TryAfresh(std::span<const std::uint32_t> group);
  void WeighOptions(std::span<const std::uint32_t> group);
  std::uint32_t ChooseOption(double mark);
  bool AreConnected(std::span<const std::uint32_t> sources, std::uint32_t label);
  bool TryMove(std::uint32_t from, std::uint32_t to);

  const RecordGraph* graph_;
  std::span<const Dendrogram> dendrograms_;
  Random* random_;
  Proposer proposer_;
  Reclusterer reclusterer_;
  /// Beside the edges of the graph.
  std::vector<double> energies_;
  /// Two by record, and one by label.
  std::vector<std::uint32_t> labels_;
  std::vector<Hold> holds_;
  std::vector<Cluster> clusters_;
  std::vector<std::uint32_t> free_labels_;
  std::uint32_t turn_ = 0;
  std::vector<std::uint32_t> moving_;
  std::vector<std::uint32_t> options_;
  std::vector<std::uint32_t> flips_;
  /// Beside the flips: the record that moves, and the index of the edge.
  std::vector<std::pair<std::uint32_t, std::uint32_t>> flipped_;
  /// By record, for AreConnected: 0, or one more than the source that has reached it.
  std::vector<std::uint32_t> reached_;
};

}  // namespace mvdb
