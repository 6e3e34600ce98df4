#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <functional>
#include <span>
#include <utility>
#include <vector>

#include "base/containers.h"
#include "base/graphs/record_graph.h"
#include "base/running/budget.h"
#include "index/circuits/factor.h"
#include "index/circuits/variable_source.h"

namespace mvdb {

/// Some factors as one circuit for a sampler to walk. Its *nodes* are the variables and
/// then the gates; equal gates are one node, on which their factors' weights add up.
///
/// A clustering has no gates, and nor have the sets of a large matching. Their variables are
/// *bound*: only a move that knows the constraint may flip them.
struct Network {
  /// A node's number, then a bit that says whether it is negated.
  using Literal = std::uint32_t;
  /// The values that a node may not take, as a bit for false and a bit for true.
  using Bans = std::uint8_t;

  static constexpr double kStrongEnergy = 1;

  /// No factor's formula is a constant.
  Network(const GateSource& gates, std::span<const Factor> factors, VariableSource& source,
          Budget& budget);

  std::size_t node_count() const { return energies.size(); }
  std::uint32_t NodeOf(VariableId variable) const {
    return static_cast<std::uint32_t>(std::ranges::lower_bound(variables, variable) -
                                      variables.begin());
  }
  /// Whether flipping one variable at a time would rarely get past this node.
  bool IsStrong(std::uint32_t node) const {
    return node >= variables.size() &&
           (bans[node] != 0 || std::abs(energies[node]) >= kStrongEnergy);
  }

  /// Whether a gate reads only variables.
  bool IsFlat(std::uint32_t gate) const { return inputs[gate].back() / 2 < variables.size(); }

  /// Marks all that lies under a marked node.
  void MarkInputs(std::vector<bool>& marks) const;
  /// Unites the marked gates with their inputs.
  DisjointSets Connect(const std::vector<bool>& marks) const;

  /// Ascending.
  std::vector<VariableId> variables;
  /// By node: its inputs, and the gates that read it with the sign under which they do.
  Lists<Literal> inputs;
  Lists<Literal> readers;
  /// By node: the logarithm of what a world is multiplied by when the node is true.
  std::vector<double> energies;
  std::vector<Bans> bans;
  /// By node: whether it is a strong gate or lies under one.
  std::vector<bool> under_strong;
  /// By node: whether it has a weight or lies under a gate that has one.
  std::vector<bool> under_soft;
  /// By factor. For one without gates, it is one of its variables.
  std::vector<std::uint32_t> factor_nodes;

  struct Choice {
    std::vector<std::uint32_t> members;
    bool needs_one = false;
    /// The gate that spells it out.
    std::uint32_t node = 0;
  };
  std::vector<Choice> choices;

  /// All the blocks of its clusterings side by side, and the sets of its matchings.
  RecordGraph clustering;
  Lists<std::uint32_t> matching;
  /// By node: whether it is a bound variable, or a gate over one.
  std::vector<bool> is_bound;
  bool has_bound_variables() const { return clustering.size() + matching.size() > 0; }

 private:
  void Bind(const GateSource& gates, std::span<const Factor> factors);

  Reservation memory_;
};

/// Unites the bound variables that meet at a record or in a set, among those that `counts`. If
/// those are all that hold in either of two worlds, any of the regions can be taken from the other
/// world.
void UniteBound(const Network& network, DisjointSets& regions,
                const std::function<bool(std::uint32_t)>& counts);

/// Whether it is too large to melt and form again in the few steps that its chains can take.
inline bool HasManyBound(const Network& network) {
  constexpr std::size_t kManyRecords = 256;
  return network.clustering.size() + network.matching.size() > kManyRecords;
}

}  // namespace mvdb
