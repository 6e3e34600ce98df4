#pragma once

#include "index/sampling/moves/solved_groups.h"

namespace mvdb {

/// Finds the groups of a network that can be drawn exactly.
///
/// A group is a connected component of the hard factors and the strong soft ones. If that is too
/// large, its weaker ties are left out, and in the end all that are soft. The constructor finds
/// those.
class GroupFinder {
 public:
  /// `factors` are those of the network. `work` is the steps that all the sampling may take.
  GroupFinder(const Network& network, const GateSource& gates, std::span<const Factor> factors,
              VariableSource& source, double work, Budget& budget, SolvedGroups& found);

  /// Where even the hard factors are too many, a small core among them may still have a mode that
  /// no other move leads to. This adds partial groups of the nearly hard factors and those that are
  /// `unexplained`, by leaving out their largest views, and at last by taking each wide one alone.
  void FindPartial(const std::vector<bool>& is_unexplained);

 private:
  /// Factors by their indexes, in connected components.
  struct Components {
    /// By node: whether it is one of them or lies under one.
    std::vector<bool> is_tied;
    DisjointSets sets;
    Lists<std::uint32_t> members;
  };

  Components Connect(std::span<const std::uint32_t> ties) const;
  bool IsNew(Components& components, std::size_t which);
  void FindTiedBy(double least);
  bool AddPartial(std::span<const std::uint32_t> ties);
  Lists<std::uint32_t> FindInnerFactors(const std::vector<bool>& is_tied, DisjointSets& sets,
                                        std::span<const std::uint32_t> ties) const;
  std::optional<SolvedGroup> Solve(std::span<const std::uint32_t> ties, double allowance);

  const Network* network_;
  const GateSource* gates_;
  std::span<const Factor> factors_;
  VariableSource* source_;
  Budget* budget_;
  SolvedGroups* found_;
  double work_;
  /// The steps that weighing the groups still to come may take together.
  double allowance_;
  std::size_t bytes_ = 0;
  CircuitCutter cutter_;
  Synthesizer synthesizer_;
  /// By a group's first variable: its factors when it was last tried, so that none is tried twice.
  std::vector<std::size_t> tried_sizes_;
};

}  // namespace mvdb
