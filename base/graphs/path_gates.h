#pragma once

#include <optional>
#include <vector>

#include "base/graphs/record_graph.h"

namespace mvdb {

/// A block of this width takes thousands of gates for each record.
inline constexpr std::size_t kWidestPaths = 64;

/// Gates that say which records of a connected graph are joined by true pairs. They come from
/// eliminating the records one by one, with record 0 last, so they are as easy to solve as the
/// graph is tree-like.
class PathGates {
 public:
  /// Nothing if some record would have more than `width` neighbours when it is eliminated.
  static std::optional<PathGates> Of(const RecordGraph& graph, std::size_t width);

  /// The conjunctions that must all fail for the true pairs to be a clustering.
  std::vector<Formula> Violations(Lineage& gates) const;

  // These hold only in the worlds of a clustering. Their gates must last from call to call.

  /// By record, when it shares a cluster with `source`.
  std::vector<Formula> LinkedTo(std::uint32_t source, Lineage& gates);
  /// When a record stands for its cluster. Each cluster has one that does, and record 0 always
  /// does.
  Formula Leads(std::uint32_t record, Lineage& gates);

 private:
  /// A pair, or two records that a path through earlier ones may join.
  struct Arc {
    /// The later record.
    std::uint32_t to = 0;
    /// When a path of true pairs joins them. For a pair, it is its variable.
    Formula joins = Formula::False();
    bool is_pair = false;
  };

  /// Calls `visit(a, b, ab)` with the indexes of two arcs of a record, and of the arc between
  /// their ends, in the order of elimination.
  template <typename Visit>
  void ForEachTriangle(Visit visit) const;
  void AddPaths(Lineage& gates);

  /// By record, its step in the order. All else is numbered by steps.
  std::vector<std::uint32_t> steps_;
  Lists<Arc> arcs_;
  bool has_paths_ = false;
};

}  // namespace mvdb
