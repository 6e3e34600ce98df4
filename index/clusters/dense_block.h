#pragma once

#include <boost/unordered/unordered_flat_map.hpp>
#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "base/graphs/record_graph.h"
#include "base/numbers/random.h"
#include "base/numbers/scaled.h"
#include "base/running/budget.h"

namespace mvdb {

/// A bit for each record of a block.
using RecordSet = std::uint32_t;

/// That two records share a cluster or, if they are the same, that none before it shares its own.
struct RecordTest {
  std::uint32_t first = 0;
  std::uint32_t second = 0;

  bool Holds(std::span<const RecordSet> clusters) const {
    return first != second ? clusters[first] == clusters[second]
                           : (clusters[first] & ((1U << first) - 1)) == 0;
  }
};

/// A bit for each of some tests, which says whether it holds.
using Pattern = std::uint64_t;

/// The clusterings of a few records, however many of their pairs are candidates.
///
/// It has the weight of each connected set of records as a cluster, and the *total* weight of the
/// clusterings of each set. A total is the sum, over the clusters that hold the set's last record,
/// of that cluster's weight times the total of the rest. That takes 3^n / 2 steps for n records,
/// where listing the clusterings of 16 would take 10^10. For one thread.
class DenseBlock {
 public:
  static constexpr std::size_t kMostRecords = 22;
  /// The two ways to combine the weights of worlds.
  enum Combine : std::uint8_t { kSum, kMax };

  /// `weights` gives those of a pair that holds and that fails. One of them may be 0.
  DenseBlock(const RecordGraph& graph, const std::function<Mass(VariableId)>& weights,
             Budget& budget);
  /// The worlds of `whole` in which the tests have this pattern.
  DenseBlock(const DenseBlock& whole, std::span<const RecordTest> tests, Pattern pattern);

  static double StepsFor(std::size_t records);
  /// Whether the patterns of these tests are surely few enough to list.
  static bool CanList(std::span<const RecordTest> tests);

  struct Joint {
    /// Those that are possible, ascending, and their weights.
    std::vector<Pattern> patterns;
    std::vector<Scaled> weights;
    /// The weight of all worlds that do not meet the requirements, which have no pattern.
    Scaled unmet;
  };
  /// A test of two records, and the outcome that it must have.
  using Requirement = std::pair<RecordTest, bool>;
  Joint JointOf(std::span<const RecordTest> tests, std::span<const Requirement> requirements,
                Combine combine);

  /// By pair of records, their weights together and apart, when each world is multiplied by the
  /// factor of its pattern.
  std::vector<std::vector<Mass>> PairWeights(std::span<const RecordTest> tests,
                                             const std::function<Scaled(Pattern)>& factor);

  // These give the cluster of each record. There is a world.
  std::vector<RecordSet> Best();
  std::vector<RecordSet> Draw(Random& random);

 private:
  class Walk;

  RecordSet all() const { return static_cast<RecordSet>(weights_.size() - 1); }
  /// The table has at least the sets below `end`.
  const std::vector<Scaled>& Totals(Combine combine, std::size_t end);
  /// Calls `visit(cluster, weight)` for each way to cluster the last record of a set.
  template <typename Visit>
  void ForEachLast(RecordSet set, Combine combine, Visit visit);
  std::vector<RecordSet> Peel(const std::function<RecordSet(RecordSet)>& choose) const;

  std::size_t size_;
  Budget* budget_;
  Reservation memory_;
  /// The weight of the world without any pair, by which all others are multiplied.
  Scaled base_ = Scaled::One();
  std::vector<Scaled> weights_;
  std::array<std::vector<Scaled>, 2> totals_;
  /// For the sets that draws have met: the running probability of each likely last cluster.
  boost::unordered_flat_map<RecordSet, std::vector<std::pair<double, RecordSet>>> choices_;
  std::size_t choice_count_ = 0;
};

}  // namespace mvdb
