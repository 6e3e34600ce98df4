#pragma once

#include <map>
#include <memory>
#include <vector>

#include "base/numbers/random.h"
#include "index/eliminate/junction_tree.h"

// Passes over a junction tree. Each runs on doubles with one exponent for a potential. If a number
// underflows all the same, the pass starts again on Scaled, so tiny never becomes impossible.

namespace mvdb {

/// A value for each vertex.
using Assignment = std::vector<std::uint32_t>;

/// The sum of the weights of all assignments.
Scaled TotalWeight(const FactorGraph& graph, const JunctionTree& tree);

struct Calibration {
  /// The two messages between a step and the one that takes it. Their products sum to 1.
  struct Edge {
    /// The weight of all below, and that of all else over the total.
    std::vector<Scaled> up;
    std::vector<Scaled> down;
  };

  /// If it is 0, there is nothing else.
  Scaled total;
  /// By vertex, the probability of each value.
  Lists<Scaled> marginals;
  /// By step, for those asked for.
  std::map<std::uint32_t, Edge> edges;

  Mass MassOf(ValueTest test) const {
    Mass mass;
    for (std::uint32_t value = 0; value < marginals[test.vertex].size(); ++value)
      (test.Holds(value) ? mass.yes : mass.no) += marginals[test.vertex][value];
    return mass.Normalized();
  }
};

/// A pass up the tree and one down.
Calibration Calibrate(const FactorGraph& graph, const JunctionTree& tree,
                      const std::vector<bool>& wants_edge);

/// Returns the weight of the heaviest assignment. Some weight must be positive.
Scaled FindBest(const FactorGraph& graph, const JunctionTree& tree, Assignment& best);

/// Draws assignments in proportion to their weights. It reads the graph and the tree as it does.
class AssignmentSampler {
 public:
  static std::unique_ptr<AssignmentSampler> Make(const FactorGraph& graph,
                                                 const JunctionTree& tree);
  virtual ~AssignmentSampler() = default;

  virtual void Draw(Random& random, Assignment& assignment) = 0;
  /// Draws 64 at once. For each vertex and value, a word says which of them have it.
  virtual const Lists<std::uint64_t>& DrawMany(Random& random) = 0;
};

}  // namespace mvdb
