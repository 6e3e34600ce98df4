#pragma once

#include <map>
#include <vector>

#include "query/sql/algebra/algebra.h"

namespace mvdb::sql {

/// An atom over variables. No other atom has any of them.
struct Use {
  std::uint32_t relation = 0;
  std::vector<Variable> arguments;
  bool uncertain = false;
  /// Those that tie it to the rest of its block, and count only if it does.
  std::vector<Expr> tests;
  /// Whether every match has a row of it in every world, so that it can go if nothing reads it.
  bool is_total = false;
  bool is_recursive = false;
  /// Whether it reads the clusters of its relation.
  bool is_clusters = false;
};

/// The body of a rule in the making, whose matches stand for rows that may repeat.
struct Block {
  std::vector<Use> atoms;
  std::vector<Use> negations;
  std::vector<Expr> tests;
  /// None is just a variable that has a plain definition itself.
  std::map<Variable, Expr> definitions;
  std::vector<Series> ranges;
  Variables available;
  /// Matches that agree on these are one row. It is kept only where repeats count.
  std::vector<Variable> identity;
  /// Whether a row may have other values in other worlds.
  bool has_varying_rows = false;

  void Define(Variable variable, Expr value);
  /// A variable's plain definition, if it has one, and otherwise the expression itself.
  Expr Resolved(Expr expr) const;
  /// The value of an expression as a key, which matches where it is missing too.
  Expr KeyOf(Expr value) const;
  /// Whether a test compares some variable with constants, so that few rows are likely.
  bool is_narrow() const;

  /// What it would be in a world with all candidates, or more. It leaves out what rests on a
  /// recursion in progress.
  Block OverCandidates() const;
};

}  // namespace mvdb::sql
