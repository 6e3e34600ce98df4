#pragma once

#include <map>
#include <vector>

#include "base/graphs/hypergraph.h"
#include "base/running/budget.h"
#include "query/expressions/context.h"
#include "query/recursion/connections.h"
#include "query/recursion/sharing_gates.h"

namespace mvdb {

/// Equations whose unknowns all depend on each other.
///
/// They are solved as linear equations are. In the least solution an unknown cannot support itself,
/// so it drops out of its own equation, which then takes its place in the others. In a min-fill
/// order the gates that this makes follow a tree decomposition of the cycle, and so are as easy to
/// solve as the graph is tree-like. A core that is too dense for that is unrolled, a round for each
/// of its unknowns.
class Cycle {
 public:
  /// Unknowns that must all hold.
  using Product = std::vector<std::uint32_t>;

  /// `limit` may be null.
  Cycle(std::size_t unknowns, SharingGates& gates, Budget& budget, LineageLimit* limit)
      : gates_(&gates),
        budget_(&budget),
        limit_(limit),
        first_gate_(gates.gate_count()),
        equations_(unknowns),
        readers_(unknowns),
        memory_(budget) {}

  /// The unknown holds where `factor` and the product do.
  void Add(std::uint32_t unknown, Formula factor, Product product);

  std::vector<Formula> Solve();

 private:
  using Equation = std::map<Product, Formula>;

  VertexOrder FindOrder() const;
  std::vector<LinearTerm> LinksIfWide(const VertexOrder& order);
  bool Eliminate(std::uint32_t unknown);
  void Unroll(std::span<const std::uint32_t> core, std::vector<Formula>& values);
  Formula ValueOf(std::uint32_t unknown, std::span<const Formula> values);
  bool HasRoom(double more_gates);

  SharingGates* gates_;
  Budget* budget_;
  LineageLimit* limit_;
  std::uint32_t first_gate_;
  std::vector<Equation> equations_;
  /// By unknown, the terms that have or once had it.
  std::vector<std::vector<std::pair<std::uint32_t, Product>>> readers_;
  std::vector<bool> is_eliminated_;
  std::size_t terms_ = 0;
  Reservation memory_;
};

}  // namespace mvdb
