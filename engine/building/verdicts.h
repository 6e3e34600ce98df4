#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "query/expressions/context.h"
#include "storage/columns/row_finder.h"

namespace mvdb {

/// The row of a tuple, with `finder` for its relation. A pair of a clustering may be in either
/// order.
std::optional<Row> FindCandidate(const Relation& relation, RowFinder& finder,
                                 std::vector<Datum> tuple);

/// One tuple of an `observe` statement.
struct Verdict {
  const Relation* relation = nullptr;
  std::vector<Datum> tuple;
  bool holds = true;
  /// Unless it is no candidate.
  std::optional<Row> row;

  /// Whether it says that a tuple holds which never can. A record is always with itself.
  bool is_lost() const {
    return holds && !row && !(relation->is_clustering() && tuple[0] == tuple[1]);
  }
};

/// Those of some rows of one of a model's hidden relations of verdicts.
std::vector<Verdict> VerdictsOf(const Relation& tuples, std::span<const Row> rows,
                                std::span<const Relation> model, Pager* pager);

/// Names the first few verdicts that are lost; nothing if none is.
std::optional<std::string> DescribeLost(std::span<const Verdict> verdicts, Texts& texts);

}  // namespace mvdb
