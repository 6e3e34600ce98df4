#pragma once

#include <optional>
#include <vector>

#include "base/lineage.h"

namespace mvdb {

/// Gives what a query asks about the clusters of a block as variables, where the gates of its paths
/// would be too many. A block is named by its formula, and a record by its position there.
class ClusterSolver {
 public:
  virtual ~ClusterSolver() = default;

  /// All else needs this to be true.
  virtual bool Knows(Formula block) = 0;
  virtual Formula Together(Formula block, std::uint32_t first, std::uint32_t second) = 0;
  /// That no record before it shares its cluster.
  virtual Formula Leads(Formula block, std::uint32_t record) = 0;

  /// The only records that are worth listing as the mates of one, and when it has any other.
  struct Mates {
    std::vector<std::uint32_t> records;
    Formula has_other;
  };
  /// Nothing if all are.
  virtual std::optional<Mates> LikelyMates(Formula block, std::uint32_t record) = 0;
};

}  // namespace mvdb
