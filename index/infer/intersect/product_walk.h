#pragma once

#include <span>
#include <utility>
#include <vector>

#include "base/running/work.h"
#include "index/infer/intersect/query_diagram.h"

namespace mvdb {

/// Walks the product of a query's OBDD and the partitions that it is inside, a level at a time.
///
/// A state is one node of the query's frontier together with one node of each open partition,
/// numbered as the digits of a mixed radix with the query's first. Nearly always one partition is
/// open, and the states are a few short rows.
class ProductWalk {
 public:
  ProductWalk(IndexReader& index, VariableSource& variables, Budget& budget)
      : index_(&index), variables_(&variables), budget_(&budget) {}

  void Start() {
    open_.clear();
    query_width_ = 1;
  }

  /// The cursor of an open partition, or null.
  LevelCursor* Find(PartitionId partition);

  bool IsLastDigit(const LevelCursor& cursor) const { return &open_.back().cursor == &cursor; }
  /// Adds a partition as the last digit.
  LevelCursor& Open(Location location) {
    return open_.emplace_back(OpenDigit{location.partition, LevelCursor(*index_, location.address)})
        .cursor;
  }

  /// Whether the budget allows so many states, or nodes of a result.
  bool MayHold(double states) const { return OverflowOf(states, 0, *budget_) == Overflow::kNone; }

  /// Takes the next level of the open partition at `cursor`, or a free `variable` when that is
  /// null. With `closes`, the partition's digit is dropped. `query` gives the branches of the
  /// frontier and `query_width` its next size; an empty `query` does not test the variable.
  ///
  /// Calls `prepare(state count after)`, then `visit(state, bdd_node)` for each state before, where
  /// the node's branches are states after, or a sink of the query. If `prepare` returns false, so
  /// does this, and the walk is over.
  template <typename Prepare, typename Visit>
  bool Step(LevelCursor* cursor, VariableId variable, bool closes, std::span<const Branches> query,
            std::size_t query_width, Prepare prepare, Visit visit);

  /// The nodes of the index that were read, counting a node once for each level step.
  std::uint64_t nodes_visited() const { return nodes_visited_; }

 private:
  struct OpenDigit {
    PartitionId partition;
    LevelCursor cursor;
  };
  /// The radices around the digit that a step changes.
  struct Digits {
    std::size_t before = 1;
    std::size_t after = 1;
    std::size_t next_width = 1;
  };

  /// Reads the level into `bdd_nodes_` and moves the partition on.
  Digits TakeLevel(LevelCursor* cursor, VariableId variable, bool closes);

  IndexReader* index_;
  VariableSource* variables_;
  Budget* budget_;
  std::vector<OpenDigit> open_;
  std::size_t query_width_ = 1;
  std::vector<BddNode> bdd_nodes_;
  std::uint64_t nodes_visited_ = 0;
};

template <typename Prepare, typename Visit>
bool ProductWalk::Step(LevelCursor* cursor, VariableId variable, bool closes,
                       std::span<const Branches> query, std::size_t query_width, Prepare prepare,
                       Visit visit) {
  const Digits digits = TakeLevel(cursor, variable, closes);
  const std::size_t rows = std::exchange(query_width_, query.empty() ? query_width_ : query_width);
  const std::size_t row_size = digits.before * digits.next_width * digits.after;
  if (!prepare(query_width_ * row_size)) return false;
  std::size_t state = 0;
  for (std::uint32_t row = 0; row < rows; ++row) {
    const Branches next_rows = query.empty() ? Branches{row, row} : query[row];
    for (std::size_t before = 0; before < digits.before; ++before) {
      for (const BddNode& bdd_node : bdd_nodes_) {
        for (std::size_t after = 0; after < digits.after; ++after) {
          const auto target = [&](std::uint32_t next_row, std::uint32_t offset) {
            if (offset == Branches::kFalse) return Branches::kFalse;
            if (next_row >= Branches::kTrue) return next_row;
            return static_cast<std::uint32_t>(
                (next_row * row_size) + (((before * digits.next_width) + offset) * digits.after) +
                after);
          };
          visit(state++, BddNode{{target(next_rows.low, bdd_node.branches.low),
                                  target(next_rows.high, bdd_node.branches.high)},
                                 bdd_node.low,
                                 bdd_node.high});
        }
      }
    }
  }
  Tick(4 + (2 * state));
  return true;
}

}  // namespace mvdb
