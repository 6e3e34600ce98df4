#pragma once

#include <optional>
#include <vector>

#include "index/eliminate/factor_graph.h"

namespace mvdb {

/// What eliminating in one order would do, found without any number. Bucket `i` sums out
/// `order[i]`.
struct Buckets {
  static constexpr std::uint32_t kNone = ~std::uint32_t{0};

  /// Nothing once `entries` passes `cap`.
  static std::optional<Buckets> Of(const Hypergraph& graph, VertexOrder order, double cap);

  VertexOrder order;
  /// The vertices of each bucket's message, in the order.
  Lists<Vertex> separators;
  /// The bucket that takes each message; kNone if it is a single number.
  std::vector<std::uint32_t> parents;
  /// The scopes whose first vertex each bucket sums out.
  Lists<std::uint32_t> scopes;
  /// Over all buckets, those of a potential on its vertex and its separator.
  double entries = 0;
};

/// The members of a forest in post-order, larger subtrees first. A parent's number is above its
/// children's, and a root has Buckets::kNone.
std::vector<std::uint32_t> PostOrderOf(std::span<const std::uint32_t> parents);

}  // namespace mvdb
