#pragma once

#include <atomic>
#include <span>
#include <vector>

#include "base/running/budget.h"
#include "query/plan/plan.h"
#include "storage/columns/row_sort.h"
#include "storage/texts/texts.h"

namespace mvdb {

class ParamValues;
class AggregateSolver;
class ClusterSolver;
class DrawnWorlds;
class Independence;
class WeightTapes;

/// Lets the evaluation of a helper give up on a lineage that would be very large.
struct LineageLimit {
  /// Whether it gives up on any cycle that is too wide to be solved exactly, however small.
  bool is_strict = false;
  /// Once it is set, the helper's rows mean nothing.
  bool is_passed = false;
};

/// What a program is evaluated against. A build and a query differ only in this.
struct EvalContext {
  const Program* program = nullptr;
  Catalog catalog;
  /// The program's constants, with their texts numbered.
  std::span<const Datum> constants;
  Texts* texts = nullptr;
  /// Null when every relation is in memory.
  Pager* pager = nullptr;
  Budget* budget = nullptr;
  /// Must be 1 when there is a pager.
  unsigned threads = 1;
  /// In a build: where some expression stands whose value was too small to store, and became 0.
  std::atomic<std::size_t>* underflow = nullptr;
  /// In a build.
  const ParamValues* params = nullptr;
  /// For a query's answer, whose aggregates need no lineage.
  AggregateSolver* aggregate_solver = nullptr;
  /// For learning. A row's tag is then that of its weight.
  WeightTapes* tapes = nullptr;
  /// For a query.
  ClusterSolver* cluster_solver = nullptr;
  /// For a query that may have lifted plans, and the threads that one of those may use.
  Independence* independence = nullptr;
  unsigned query_threads = 1;
  /// For a helper of a query that may be approximate.
  LineageLimit* lineage_limit = nullptr;
  /// Set while such a query is run in some worlds.
  DrawnWorlds* worlds = nullptr;
};

/// Partial matches, a column for each slot. Only the live slots hold `size` values.
struct Batch {
  Columns slots;
  std::size_t size = 0;

  /// Keeps the matches at `kept`, which ascends, in the slots `live`.
  void Keep(std::span<const std::uint32_t> kept, std::span<const Slot> live) {
    if (kept.size() == size) return;
    for (const Slot slot : live) {
      Datum* const values = slots[slot].data();
#pragma GCC unroll 4
      for (std::size_t i = 0; i < kept.size(); ++i) values[i] = values[kept[i]];
    }
    size = kept.size();
  }
};

/// Tuples that a rule produced.
struct Rows {
  Columns columns;
  std::size_t size = 0;
  /// A TupleWeight for each row, when the rule has a weight.
  std::vector<Datum> weights;
  /// The bits of a Formula for each row; empty when the rule's body is certain. From a lifted plan,
  /// they
  /// are those of an Event.
  std::vector<Datum> lineage;
  /// The gates below this number outlast these rows.
  std::uint32_t watermark = 0;
  /// Empty, or for each row a number that the context's helpers gave it; 0 is none.
  std::vector<Datum> tags;
  /// As in a Relation.
  std::vector<Datum> choices;

  Formula FormulaOf(std::size_t row) const {
    return lineage.empty() ? Formula::True()
                           : Formula::FromBits(static_cast<std::uint32_t>(lineage[row]));
  }
};

}  // namespace mvdb
