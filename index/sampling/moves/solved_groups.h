#pragma once

#include <functional>
#include <memory>

#include "base/numbers/random.h"
#include "index/sampling/network/network.h"

namespace mvdb {

/// Draws the worlds of one group exactly, by the group's own factors and by log odds for its
/// variables that stand for all else. For one thread.
class GroupSampler {
 public:
  virtual ~GroupSampler() = default;
  /// One for each variable. An infinite one fixes it, and some world must remain.
  virtual void Weigh(std::span<const double> log_odds) = 0;
  virtual void Draw(Random& random, std::vector<bool>& values) = 0;
};

/// Variables that hard or strong factors tie together, with those factors compiled.
struct SolvedGroup {
  /// The wires of its variables, ascending, and of the soft gates that are compiled.
  std::vector<std::uint32_t> variables;
  std::vector<std::uint32_t> soft_gates;
  /// Whether a chain can afford to weigh it again at every step.
  bool is_cheap = false;
  std::function<std::unique_ptr<GroupSampler>()> make_sampler;
};

/// The groups of a network that an OBDD or a junction tree can solve, each without the rest.
///
/// A group is a connected component of the hard factors and the strong soft ones. If that is too
/// large, its weaker ties are left out, and in the end all that are soft.
struct SolvedGroups {
  /// `factors` are those of the network. `work` is the steps that all the sampling may take.
  SolvedGroups(const Network& network, const GateSource& gates, std::span<const Factor> factors,
               VariableSource& source, double work, Budget& budget);

  std::vector<SolvedGroup> groups;
  /// By wire: whether it belongs to a group, and whether to a cheap one.
  std::vector<bool> is_solved;
  std::vector<bool> is_cheap;
  /// By wire: whether it lies under a hard or nearly hard factor that is wide, not monotone, and
  /// cannot be solved even alone. That may hide a heavy world which no move leads to.
  std::vector<bool> is_intractable;
  /// False if some group has no world, and then the others may be missing.
  bool has_world = true;
  /// For a sampler of each group in each chain.
  Reservation memory;
};

}  // namespace mvdb
