#pragma once

#include <cstdint>
#include <optional>
#include <utility>
#include <vector>

#include "engine/answering/query_execution.h"

namespace mvdb {

/// Makes whole worlds under the evidence of a query. Partitions are independent, so a world is one
/// world of each, and a choice for each variable outside them all.
class WorldMaker {
 public:
  explicit WorldMaker(QueryExecution& execution);

  struct Best {
    /// Unless some partition is sampled.
    std::optional<double> log_probability;
    /// False if one had to be searched.
    bool is_proven = true;
  };
  Best MakeBest(World& world);
  void MakeRandom(Random& random, World& world);

 private:
  /// Calls `take(partition)` for each partition, and `choose(weight)` for each free variable.
  template <typename Take, typename Choose>
  void Fill(World& world, Take take, Choose choose);

  QueryExecution* execution_;
  ScanningData data_;
  // What takes the place of stored partitions and priors: all that is sampled, and all that the
  // evidence touches.
  std::vector<std::unique_ptr<Partition>> conditioned_;
  std::vector<Partition*> replacements_;
  std::vector<bool> is_partition_replaced_;
  std::vector<bool> is_variable_replaced_;
  /// The stored partitions that were costly to draw from the first time.
  boost::unordered_flat_map<std::uint32_t, std::unique_ptr<Partition>> loaded_;
};

}  // namespace mvdb
