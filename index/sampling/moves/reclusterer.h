#pragma once

#include "index/sampling/moves/proposer.h"

namespace mvdb {

/// Clusters some records afresh, in one Metropolis-Hastings move.
///
/// Many weak pairs can make one large cluster and many small ones equally likely, and all between
/// very unlikely, so moves of single records seldom cross. This move places the records one after
/// another. Either they all start in one cluster, or they start in none, and the way back is scored
/// as the other of those two.
class Reclusterer {
 public:
  Reclusterer(const RecordGraph& graph, Random& random) : graph_(&graph), random_(&random) {}

  /// The records are whole clusters, whose `labels` are by record. `energies` lie beside the
  /// graph's edges. Returns the pairs to flip, which are none if the move is refused.
  std::vector<std::uint32_t> Propose(std::vector<std::uint32_t> records,
                                     std::span<const std::uint32_t> labels,
                                     std::span<const double> energies);

 private:
  static constexpr std::uint32_t kNone = ~std::uint32_t{0};

  double Place(std::span<const std::uint32_t> records, bool from_one, double urns,
               std::span<const std::uint32_t> labels);
  bool IsFirstConnected(std::span<const std::uint32_t> records);
  double WeighOptions(std::uint32_t record, double weight_of_new);

  const RecordGraph* graph_;
  std::span<const double> energies_;
  Random* random_;
  /// By record: its cluster so far, numbered in the order in which they were opened.
  std::vector<std::uint32_t> placed_;
  /// By such cluster, and then for a new one.
  std::vector<double> weights_;
};

}  // namespace mvdb
