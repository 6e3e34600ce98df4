#pragma once

#include <optional>
#include <span>
#include <vector>

#include "base/lineage.h"
#include "base/numbers/random.h"
#include "base/numbers/scaled.h"
#include "index/circuits/estimate.h"
#include "index/stored/diagram.h"

namespace mvdb {

class TreePlanner;

/// A distribution over some variables that is independent of all others, whatever form it has.
/// It reads through the IndexReader that it came from, and must not outlive it. For one thread.
class Partition {
 public:
  virtual ~Partition() = default;

  virtual std::vector<VariableId> Variables() = 0;
  virtual Mass Marginal(VariableId variable) = 0;
  /// Gives `planner` the joint distribution of some of its variables, in as small a form as it can.
  /// Joints with a lineage, and conditioning, are eliminations of that. False if it is too wide.
  virtual bool AddTo(TreePlanner& planner, std::span<const VariableId> variables) = 0;

  /// Whether drawing all its variables costs less than reducing it to a few of them.
  virtual bool is_drawn_whole() const { return false; }
  /// Where it has no levels, when a variable is summed out, relative to the others.
  virtual std::uint32_t RankOf(VariableId variable) const { return Index(variable); }

  /// Sets its variables as in the most likely world, and returns that world's probability. An
  /// inexact partition gives the best world that it finds, and no probability.
  virtual std::optional<Scaled> TakeBest(World& world) = 0;
  /// Whether the world that TakeBest has given is surely the most likely.
  virtual bool has_proven_best() const { return true; }
  /// Sets its variables as in a random world.
  virtual void Draw(Random& random, World& world) = 0;
  /// Whether Draw has done work that is worth keeping for the next, and needs the reader no more.
  virtual bool is_loaded() const { return false; }

  /// Its diagram, if it has one of at most `nodes`.
  virtual std::optional<Diagram> SmallDiagram(std::uint64_t /*nodes*/) { return std::nullopt; }
};

}  // namespace mvdb
