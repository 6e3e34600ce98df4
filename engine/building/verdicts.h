#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "query/expressions/context.h"

namespace mvdb {

/// Finds tuples among the rows of a relation in memory. A pair of a clustering may be in either
/// order.
class RowFinder {
 public:
  explicit RowFinder(const Relation& relation);

  std::optional<Row> Find(std::vector<Datum> tuple);

 private:
  std::optional<Row> FindAsItIs(std::span<const Datum> tuple);

  const Relation* relation_;
  std::vector<ArrayReader> columns_;
};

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

/// Those of one of a model's hidden relations of verdicts, by its rows.
std::vector<Verdict> VerdictsOf(const Relation& tuples, std::span<const Relation> model);

/// Names the first few verdicts that are lost; nothing if none is.
std::optional<std::string> DescribeLost(std::span<const Verdict> verdicts, Texts& texts);

}  // namespace mvdb
