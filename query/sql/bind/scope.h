#pragma once

#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "query/sql/algebra/algebra.h"
#include "query/sql/parse/parse_tree.h"

namespace mvdb::sql {

/// A column that a name may mean.
struct Field {
  std::string table;
  std::string name;
  Variable variable = 0;
  /// Whether USING has merged it into another, so that only its full name finds it.
  bool is_merged = false;
  /// Whether it is a column of no rows, and so is read as a NULL of any type.
  bool is_void = false;
  /// The first source of its table, which may have more columns.
  const Relation* source = nullptr;
};

/// An expression of a SELECT, with the nodes that its subqueries need.
struct Item {
  Query nodes;
  Expr value;
  /// Whether it reads a window, a probability or an expected value.
  bool is_late = false;
};

/// The calls of one SELECT that are computed over many rows. Each stands for a variable.
struct Calls {
  /// The calls of `probability` and `expected` under one piece of evidence.
  struct Measured {
    Measure measure;
    std::vector<Define> means;
  };
  struct Window {
    Ranking::Function function{};
    std::vector<Item> partition;
    std::vector<Item> order;
    /// With the directions of `order`.
    std::vector<SortKey> keys;
    Variable result = 0;
    std::size_t at = 0;
  };

  /// What the arguments of the aggregates need.
  Query input;
  std::vector<Define> aggregates;
  std::vector<Measured> measures;
  std::vector<Window> windows;
  /// The SELECT's WINDOW clause.
  SyntaxList named_windows;
  /// Goes up with each late call.
  std::size_t late_count = 0;
};

/// The names that a part of a statement sees.
struct Scope {
  Scope* outer = nullptr;
  std::vector<Field> fields;
  /// Those of WITH, and whether this is inside the step of each.
  std::vector<std::pair<Table*, bool>> tables;
  Calls* calls = nullptr;
  /// What is being bound, if it may have no such calls.
  std::string_view closed_clause = "this place";
  /// What the name `probability` means, if it is no column.
  std::optional<Variable> probability;

  /// Null if there is none. `table` is empty for a name that stands alone.
  const Field* Find(const Identifier& table, const Identifier& name, const SourceText& source,
                    std::size_t at) const;
  [[noreturn]] void FailToFind(const Identifier& table, const Identifier& name,
                               const SourceText& source, std::size_t at) const;
};

/// Keeps aggregates and the like out of a scope while it lasts.
class ClosedClause {
 public:
  ClosedClause(Scope& scope, std::string_view clause)
      : scope_(&scope), before_(std::exchange(scope.closed_clause, clause)) {}
  ClosedClause(const ClosedClause&) = delete;
  ClosedClause& operator=(const ClosedClause&) = delete;
  ~ClosedClause() { scope_->closed_clause = before_; }

 private:
  Scope* scope_;
  std::string_view before_;
};

/// Says that `probability` is no column, and how to filter by it.
inline constexpr std::string_view kProbabilityAdvice =
    "list probability() in a subquery, whose rows are then certain, as in: SELECT * FROM (SELECT "
    "x, probability() AS p FROM R) t WHERE p > 0.5";

}  // namespace mvdb::sql
