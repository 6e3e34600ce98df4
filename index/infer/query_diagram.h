#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "index/index_reader.h"
#include "index/order/order_search.h"
#include "index/variable_source.h"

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
  QueryDiagram(IndexReader& index, VariableSource& variables, Budget& budget)
      : index_(&index), variables_(&variables), budget_(&budget), synthesizer_(budget) {}

  /// Builds the conjunction of `conjuncts`. Past the budget, the error names some of its tuples.
  void Build(const GateSource& gates, std::span<const Formula> conjuncts);

  // These last until the next Build.
  const Obdd& obdd() { return synthesizer_.obdd(); }
  NodeId root() const { return root_; }
  std::span<const QueryLevel> levels() const { return levels_; }

  /// `error` as a failure of the formula that was built last.
  Error Naming(const Error& error) const;

 private:
  Order ChooseOrder(const Circuit& circuit);
  Order ByPartition(Order order) const;
  Order Repaired(const Order& order, bool in_blocks) const;
  bool IsAffordable(const Order& order) const;

  IndexReader* index_;
  VariableSource* variables_;
  Budget* budget_;
  CircuitCutter cutter_;
  Synthesizer synthesizer_;
  const Circuit* circuit_ = nullptr;
  std::string width_note_;
  NodeId root_{};
  std::vector<QueryLevel> levels_;

  // By the circuit's variable numbers.
  std::vector<std::optional<Location>> locations_;
  std::vector<std::uint32_t> group_of_;
  /// The variables of each partition in its order, and each free variable alone.
  Lists<std::uint32_t> groups_;
};

}  // namespace mvdb
