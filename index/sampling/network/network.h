#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include "base/containers.h"
#include "base/running/budget.h"
#include "index/circuits/factor.h"
#include "index/circuits/variable_source.h"

namespace mvdb {

/// Some factors as one circuit for a sampler to walk. Its *nodes* are the variables and
/// then the gates; equal gates are one node, on which their factors' weights add up.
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
  /// By factor.
  std::vector<std::uint32_t> factor_nodes;

  struct Choice {
    std::vector<std::uint32_t> members;
    bool needs_one = false;
    /// The gate that spells it out.
    std::uint32_t node = 0;
  };
  std::vector<Choice> choices;

 private:
  Reservation memory_;
};

}  // namespace mvdb
