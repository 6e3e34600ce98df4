#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "index/circuits/variable_source.h"
#include "index/order/order_search.h"
#include "index/stored/index_reader.h"

namespace mvdb {

/// One level of a query's OBDD.
struct QueryLevel {
  VariableId variable{};
  std::optional<Location> location;
  /// Whether no later level lies in the same partition.
  bool leaves_partition = true;
};

/// The OBDD of a formula, in an order that the index can follow: each partition's variables come in
/// that partition's own order. All else is free, since partitions are independent, and is chosen
/// from the formula's structure. Reused from formula to formula; for one thread.
class QueryDiagram {
 public:
  QueryDiagram(IndexReader& index, Budget& budget)
      : index_(&index), budget_(&budget), synthesizer_(budget) {}

  /// Takes the conjunction of the roots of `circuit`, which must last, and looks for an order.
  /// False if it ties tuples of a partition that has no levels or, with `is_for_conditioning`,
  /// touches one at all.
  bool Prepare(const Circuit& circuit, bool is_for_conditioning = false);

  /// Takes any circuit, and follows the order in which each partition sums its variables out. Such
  /// a diagram cannot be intersected.
  void PrepareForChain(const Circuit& circuit);

  /// Null for a circuit so small that any order does.
  const OrderSearch* search() const { return search_ ? &*search_ : nullptr; }

  /// False if it passes `steps` or the budget. With `by_trials`, it gives up as soon as it can
  /// tell.
  bool Build(StepBudget steps, bool by_trials = false);

  /// Only if that costs less than `nodes` nodes.
  bool BuildIfBelow(double nodes, StepBudget steps);

  // These last until the next Build.
  const Obdd& obdd() { return synthesizer_.obdd(); }
  NodeId root() const { return root_; }
  std::span<const QueryLevel> levels() const { return levels_; }

 private:
  bool Locate(bool is_for_conditioning);
  void Group();
  bool Take(std::optional<NodeId> root);
  void OfferOrders();
  Order ByPartition(Order order) const;
  Order Repaired(const Order& order, bool in_blocks) const;
  bool IsAffordable(const Order& order) const;

  IndexReader* index_;

  Budget* budget_;
  Synthesizer synthesizer_;
  const Circuit* circuit_ = nullptr;
  std::optional<OrderSearch> search_;
  NodeId root_{};
  std::vector<QueryLevel> levels_;

  // By the circuit's variable numbers.
  std::vector<std::optional<Location>> locations_;
  std::vector<std::uint32_t> group_of_;
  /// The variables of each partition in its order, and each free variable alone.
  Lists<std::uint32_t> groups_;
};

}  // namespace mvdb
