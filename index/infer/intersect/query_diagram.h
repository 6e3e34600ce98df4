#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "index/stored/index_reader.h"
#include "index/order/order_search.h"
#include "index/circuits/variable_source.h"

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

  /// Reads the conjunction of `conjuncts`, and looks for an order. False if an intersection cannot
  /// solve it, as it ties tuples of one tree or, with `is_for_conditioning`, touches any.
  bool Prepare(const GateSource& gates, std::span<const Formula> conjuncts,
               bool is_for_conditioning = false);
  /// After Prepare has failed: builds a diagram of up to `nodes` that follows the trees' own
  /// orders. It is of use only as a chain.
  bool BuildAlongTrees(double nodes);
  /// Whether the diagram is so small that nothing else need be considered.
  bool IsCheap() const;
  bool IsHopeless() const { return search_ && search_->IsHopeless(); }
  std::size_t circuit_size() const { return circuit_->size(); }
  /// Throws ObddTooLarge past the budget.
  void Build();
  /// Builds it only if that is cheaper than `nodes` nodes.
  bool BuildIfBelow(double nodes);

  // These last until the next Build.
  const Obdd& obdd() { return synthesizer_.obdd(); }
  NodeId root() const { return root_; }
  std::span<const QueryLevel> levels() const { return levels_; }

  /// ", estimated width 2^60", or nothing.
  std::string DescribeWidth() const { return search_ ? search_->DescribeWidth() : ""; }

 private:
  bool Locate(bool is_for_conditioning);
  void Group();
  void OfferOrders();
  void TakeOrder(const Order& order);
  Order ByPartition(Order order) const;
  Order Repaired(const Order& order, bool in_blocks) const;
  bool IsAffordable(const Order& order) const;

  IndexReader* index_;

  Budget* budget_;
  CircuitCutter cutter_;
  Synthesizer synthesizer_;
  const Circuit* circuit_ = nullptr;
  std::optional<OrderSearch> search_;
  NodeId root_{};
  std::vector<QueryLevel> levels_;

  // By the circuit's variable numbers.
  std::vector<std::optional<Location>> locations_;
  /// If so, the address of a tuple in a tree is only its rank there.
  bool follows_trees_ = false;
  std::vector<std::uint32_t> group_of_;
  /// The variables of each partition in its order, and each free variable alone.
  Lists<std::uint32_t> groups_;
};

}  // namespace mvdb
