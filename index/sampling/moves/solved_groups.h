#pragma once

#include <functional>
#include <memory>

#include "base/numbers/random.h"
#include "index/circuits/circuit.h"
#include "index/obdd/synthesizer.h"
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

/// Some factors as an OBDD or a junction tree.
struct CompiledGroup {
  /// Null if they are too large, or have no world.
  std::function<std::unique_ptr<GroupSampler>()> make_sampler;
  /// What weighing it costs.
  double steps = 0;
  bool has_world = true;
};

/// The cheaper form, if weighing it takes at most `limit` steps. One within `linear` steps is taken
/// at once. The roots of `circuit` are those of `factors`.
CompiledGroup CompileGroup(const Circuit& circuit, std::span<const Factor> factors, double linear,
                           double limit, VariableSource& source, Synthesizer& synthesizer,
                           Budget& budget);

/// Variables that hard or strong factors tie together, with those factors compiled.
struct SolvedGroup {
  /// The nodes of its variables, ascending, and of the soft and hard factors that are compiled.
  std::vector<std::uint32_t> variables;
  std::vector<std::uint32_t> soft_gates;
  std::vector<std::uint32_t> hard_gates;
  /// Whether a chain can afford to weigh it again at every step.
  bool is_cheap = false;
  /// Whether hard factors outside it may read its variables. It is then only one more move.
  bool is_partial = false;
  std::function<std::unique_ptr<GroupSampler>()> make_sampler;
};

/// The groups of a network that an OBDD or a junction tree can solve, each without the rest.
struct SolvedGroups {
  SolvedGroups(const Network& network, Budget& budget)
      : is_solved(network.node_count()),
        is_cheap(network.node_count()),
        is_intractable(network.node_count()),
        memory(budget) {}

  std::vector<SolvedGroup> groups;
  /// By node: whether it belongs to a group that is not partial, and whether to a cheap one.
  std::vector<bool> is_solved;
  std::vector<bool> is_cheap;
  /// By node: whether it lies under a hard or nearly hard factor that is wide, not monotone, and
  /// cannot be solved even alone. That may hide a heavy world which no move leads to.
  std::vector<bool> is_intractable;
  /// False if some group has no world, and then the others may be missing.
  bool has_world = true;
  /// For a sampler of each group in each chain.
  Reservation memory;
};

}  // namespace mvdb
