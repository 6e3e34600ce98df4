#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "request.h"

namespace mvdb {

/// One step of a rule's join order.
struct PlannedJoin {
  /// For a range, its variable.
  std::string relation;
  /// "scan", "range scan", "index", "text search" or "range".
  std::string access;
  /// The columns by which rows are found.
  std::vector<std::string> columns;
  /// Whether it keeps the matches that find no row.
  bool negated = false;
  /// The size of the relation. Unset for a range.
  std::optional<std::uint64_t> rows;
};

struct PlannedRule {
  /// The name of its head, or "given".
  std::string head;
  /// Its line in the query.
  std::uint64_t line = 0;
  bool recursive = false;
  std::vector<PlannedJoin> joins;
};

/// The parts of the answers' lineage that would be solved in the same way.
struct PlannedMethod {
  /// The methods that would be tried in turn, such as "intersect, else eliminate".
  std::string method;
  std::uint64_t parts = 0;
  /// The estimate for all of them, if no work is shared. Unset if no exact method is sure to end.
  std::optional<double> steps;
};

/// How a query would be answered. Its `count` is that of the candidate answers.
struct QueryPlan : Heading, Summary {
  /// In the order in which they run.
  std::vector<PlannedRule> rules;
  std::vector<PlannedMethod> methods;
  /// How many of the first candidates `methods` covers.
  std::uint64_t planned = 0;
  /// Whether the candidates are groups, each with an answer for every value of its aggregates.
  bool grouped = false;
};

}  // namespace mvdb
