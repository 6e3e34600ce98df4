#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "base/containers.h"

namespace mvdb {

/// A variable with any number of values: a tuple, some tuples that exclude each other, or a gate.
using Vertex = std::uint32_t;
inline constexpr Vertex kNoVertex = ~Vertex{0};

/// Vertices in the order in which they are summed out.
using VertexOrder = std::vector<Vertex>;

/// Vertices, and the sets of them that must meet in one table.
struct Hypergraph {
  /// The number of values of each vertex.
  std::vector<std::uint32_t> sizes;
  Lists<Vertex> scopes;

  Vertex AddVertex(std::uint32_t size) {
    sizes.push_back(size);
    return static_cast<Vertex>(sizes.size() - 1);
  }
  void AddScope(std::span<const Vertex> scope) {
    scopes.items.insert(scopes.items.end(), scope.begin(), scope.end());
    scopes.Close();
  }
  /// The number of entries in a table over `scope`.
  double EntriesOf(std::span<const Vertex> scope) const {
    double entries = 1;
    for (const Vertex vertex : scope) entries *= sizes[vertex];
    return entries;
  }
};

}  // namespace mvdb
