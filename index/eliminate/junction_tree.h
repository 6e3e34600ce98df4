#pragma once

#include <vector>

#include "index/eliminate/buckets.h"

namespace mvdb {

/// The steps that sum a graph out, each after those whose messages it takes; the last gives the
/// total. A step multiplies its inputs and sums out one vertex, or none: such a *join* multiplies
/// small inputs before they meet a large potential, and keeps a hub from having a million inputs.
struct JunctionTree {
  static JunctionTree Of(const Hypergraph& graph, const Buckets& buckets);

  std::uint32_t size() const { return static_cast<std::uint32_t>(vertices.size()); }

  /// By step: the vertex that it sums out, or kNoVertex, and those of its message.
  std::vector<Vertex> vertices;
  Lists<Vertex> separators;
  /// Each is a potential of the graph or, counting on from `potential_count`, the message of a
  /// step.
  Lists<std::uint32_t> inputs;
  std::uint32_t potential_count = 0;

  /// The entries that all the steps multiply; those of all messages; and those of the largest.
  double entries = 0;
  double message_entries = 0;
  double width = 1;
};

}  // namespace mvdb
