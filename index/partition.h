#pragma once

#include <optional>

#include "base/random.h"
#include "base/scaled.h"
#include "index/estimate.h"

namespace mvdb {

enum class PartitionKind : std::uint8_t { kObdd, kSampled };

/// A distribution over some variables that is independent of all others, whatever form it has.
/// It reads through the IndexReader that it came from, and must not outlive it. For one thread.
class Partition {
 public:
  virtual ~Partition() = default;

  virtual PartitionKind kind() const = 0;
  /// Sets its variables as in the most likely world, and returns that world's probability. An
  /// inexact partition gives the best world that it finds, and no probability.
  virtual std::optional<Scaled> TakeBest(World& world) = 0;
  /// Sets its variables as in a random world.
  virtual void Draw(Random& random, World& world) = 0;
};

}  // namespace mvdb
