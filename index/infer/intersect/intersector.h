#pragma once

#include <span>
#include <vector>

#include "index/infer/intersect/product_walk.h"
#include "index/infer/intersect/transfers.h"
#include "index/obdd/frontier.h"
#include "index/sharing_rule.h"

namespace mvdb {

/// CC-MVIntersect: pushes probability mass down a query's OBDD and the stored nodes together.
///
/// Mass enters a partition at the query's first variable there, spread by the nodes' reachability,
/// and leaves at the last, because the branches below sum to 1. So the cost is the span times the
/// width, whatever the partition's size (the paper's Proposition 3). The paper searches depth first
/// and memoises pairs of nodes in a hash table; by levels, the pairs are two small dense arrays.
class Intersector {
 public:
  Intersector(IndexReader& index, VariableSource& variables, Budget& budget)
      : index_(&index), walk_(index, variables, budget), transfers_(index), memory_(budget) {}

  /// Nothing if it passes `steps`, or if the states of a level pass the budget.
  std::optional<Mass> Intersect(QueryDiagram& query, StepBudget steps);

  struct Literal {
    QueryLevel level;
    bool present = true;
  };

  /// A conjunction of distinct literals needs no OBDD. Each partition's come together and in order.
  Mass Intersect(std::span<const Literal> literals);

  std::uint64_t nodes_visited() const { return walk_.nodes_visited(); }

 private:
  void Start(std::optional<StepBudget> steps);
  bool MayHold(std::size_t states);
  bool Test(const QueryLevel& level, std::span<const Branches> query, std::size_t query_width);
  bool Descend(LevelCursor& cursor, Address to);
  LevelCursor* Reach(Location location);
  bool Step(LevelCursor* cursor, VariableId variable, bool closes, std::span<const Branches> query,
            std::size_t query_width);

  IndexReader* index_;
  ProductWalk walk_;
  Transfers transfers_;
  SharingRule transfer_rule_;
  /// Literals have none: their states are never more than the nodes of one stored level.
  std::optional<StepBudget> steps_;
  Frontier frontier_;
  std::vector<Scaled> masses_;
  std::vector<Scaled> next_masses_;
  Mass result_;
  Reservation memory_;
};

}  // namespace mvdb
