#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "base/containers.h"
#include "base/graphs/hypergraph.h"
#include "base/numbers/scaled.h"

namespace mvdb {

/// That a vertex has one value, or that it has any other.
struct ValueTest {
  /// The value of a test that never holds.
  static constexpr std::uint32_t kNever = ~std::uint32_t{0};

  Vertex vertex = kNoVertex;
  std::uint32_t value = 1;
  bool negated = false;

  bool Holds(std::uint32_t actual) const { return (actual == value) != negated; }
  ValueTest NegatedIf(bool negate) const { return {vertex, value, negated != negate}; }
};

/// A weight for each assignment of values to vertices: the product of one entry from each
/// potential.
struct FactorGraph : Hypergraph {
  /// One for each scope, whose last vertex varies fastest.
  Lists<Scaled> potentials;

  /// The vertices are distinct. The view of the entries lasts until another potential is added.
  std::span<Scaled> AddPotential(std::span<const Vertex> scope, Scaled fill = {});
  std::span<Scaled> EntriesAt(std::size_t potential) {
    return std::span(potentials.items)
        .subspan(potentials.BeginOf(potential), potentials[potential].size());
  }
};

/// Moves `values` to the next assignment of `scope`, in the order of a potential's entries.
inline void Advance(std::span<std::uint32_t> values, std::span<const Vertex> scope,
                    std::span<const std::uint32_t> sizes) {
  for (std::size_t axis = scope.size(); axis-- > 0 && ++values[axis] == sizes[scope[axis]];)
    values[axis] = 0;
}

/// What pruning has made of each value of each vertex.
struct Pruning {
  /// Whether some vertex has no value left. The graph is then as it was.
  bool is_impossible = false;
  /// Empty if nothing changed.
  Lists<std::uint32_t> new_values;

  void Update(ValueTest& test) const {
    if (new_values.size() > 0 && test.value != ValueTest::kNever)
      test.value = new_values[test.vertex][test.value];
  }
};

/// Removes the values that some potential rules out, again and again, and takes vertices with one
/// value out of all scopes. No weight changes.
Pruning Prune(FactorGraph& graph);

}  // namespace mvdb
