#pragma once

#include "index/sampling/moves/dendrogram.h"
#include "index/sampling/moves/record_graph.h"
#include "index/sampling/moves/solved_groups.h"

namespace mvdb {

/// What the hard factors outside all solved groups say that a chain has special moves for.
struct Structure {
  Structure(const Network& network, const SolvedGroups& solved);

  /// The clustering into the largest groups of a dendrogram, unless that breaks a fixed pair.
  std::vector<bool> WorldOf(const Network& network, const Dendrogram& dendrogram) const;

  /// If the variables are matches that must be transitive.
  RecordGraph records;
  /// Otherwise: sets of which at most one variable holds, and whether one must.
  Lists<std::uint32_t> sets;
  std::vector<bool> needs_one;
  /// For the network's own clustering.
  std::vector<Dendrogram> dendrograms;
  /// The variables that are not bound.
  std::vector<std::uint32_t> unbound;
  /// By variable.
  Lists<std::uint32_t> sets_of;
  std::vector<bool> has_moves;

  /// Whether those moves alone reach every world that the hard gates allow.
  bool explains_hard_gates = true;
  /// By node: whether it is, or lies under, a hard gate for which that is not known.
  std::vector<bool> is_unexplained;
  /// By variable: only what must hold among the bound ones, and whether the hard factors allow
  /// that.
  std::vector<bool> least_world;
  bool allows_least_world = true;
  /// Whether some strong gate is left to single flips and enumerated blocks.
  bool needs_blocks = false;
  /// The largest sum of log weights that ties one variable to others; infinite for a hard gate that
  /// is not explained.
  double coupling = 0;
  /// The largest size of a log weight.
  double largest_energy = 0;
};

}  // namespace mvdb
