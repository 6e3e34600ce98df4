#pragma once

#include <optional>

#include "base/running/work.h"
#include "index/eliminate/buckets.h"

namespace mvdb {

/// How hard to look for an order.
struct OrderEffort {
  /// The most entries that the caller could afford.
  double limit = 0;
  /// The most steps to spend on improving the first order found.
  double search_steps = 0;
  /// When these are spent, the best order so far is taken, if there is one.
  StepBudget steps;
};

/// The cheapest order found among a breadth-first order, min-fill, min-fill after `prefix`, and
/// `known`. Nothing if all are so far past the limit that searching on is no use.
std::optional<Buckets> FindOrder(const Hypergraph& graph, OrderEffort effort,
                                 std::span<const Vertex> prefix = {}, VertexOrder known = {});

/// Orders a costly part of the tree anew, again and again, by min-fill with noise. It spends no
/// more than a share of what the order would still cost. The result is the same on every run.
void ImproveOrder(const Hypergraph& graph, OrderEffort effort, Buckets& buckets);

}  // namespace mvdb
