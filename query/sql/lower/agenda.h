#pragma once

#include <list>
#include <map>

#include "query/sql/algebra/algebra.h"

namespace mvdb::sql {

/// What the reader of some rows needs of them.
struct Want {
  Variables variables;
  bool counts_repeats = false;
};

/// The nodes that have still to go into one block. They may go in any order in which each has what
/// it reads.
class Agenda {
 public:
  struct Task {
    std::shared_ptr<const Node> node;
    bool counts_repeats = false;
  };
  using Position = std::list<Task>::iterator;

  Agenda(const Query& query, Want want);

  Position begin() { return tasks_.begin(); }
  Position end() { return tasks_.end(); }
  Position Erase(Position task) { return tasks_.erase(task); }
  /// Puts the nodes of a query in place of a task, and returns the first.
  Position Replace(Position task, const Query& query, bool counts_repeats);

  /// Makes these needed, whatever reads them.
  void Keep(std::span<const Variable> variables) {
    want_.variables.insert(variables.begin(), variables.end());
  }

  /// Whether all the tasks but one are filters and definitions.
  bool HasOneRelation() const;
  /// What the tasks and the reader need of those that are done.
  Variables Needed() const;

  /// Takes out the filters that read some of `own`, and beside those only some of `known`.
  std::vector<Expr> TakeFilters(const Variables& own, const Variables& known);
  /// The filters that say that one of `own` equals one of `others`. They stay.
  std::vector<Expr> Equalities(const Variables& own, const Variables& others) const;

  /// With the definitions that have still to be made in place of their variables, as far as that
  /// keeps it small.
  Expr Expanded(const Expr& expr) const;

 private:
  Expr Expanded(const Expr& expr, int& room) const;

  std::list<Task> tasks_;
  Want want_;
};

}  // namespace mvdb::sql
