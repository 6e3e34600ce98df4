#pragma once

#include "query/sql/bind/binder.h"

namespace mvdb::sql {

inline constexpr std::string_view kUngrouped = "must be in GROUP BY, or inside an aggregate";

/// Binds the clauses of one SELECT after FROM. It first reads all their expressions, and then
/// applies the stages in SQL's order.
class SelectBinder {
 public:
  SelectBinder(Binder& binder, const PgQuery__SelectStmt& select, Scope& outer, Joined from,
               bool is_outermost);

  Selection Bind();

 private:
  struct Target {
    std::string name;
    /// Null for a column of `*`.
    const Syntax* syntax = nullptr;
    Item item;
    bool is_bound = false;
  };
  /// An item of ORDER BY or DISTINCT ON: one of the targets, or an expression of its own.
  struct Ordered {
    std::optional<std::size_t> target;
    Item item;
    SortKey key;
  };

  // select_clauses.cc
  void ListTargets();
  void AddStar(const PgQuery__ColumnRef& star);
  std::optional<std::size_t> FindTarget(const Syntax& node, std::string_view clause);
  void BindKeys();
  void BindHaving(const Syntax& node);
  Ordered BindOrdered(const Syntax& node, std::string_view clause);
  void BindOrder();
  std::optional<Expr> BindCount(const Syntax* node, std::string_view clause);

  // select_stages.cc
  std::vector<Item*> Items();
  Variable KeyFor(Item& item, std::vector<Define>& keys);
  void Restrict(Item& item, std::span<const Define> keys, const Variables& hidden,
                std::string_view cause);
  void RestrictAll(std::span<const Define> keys, const Variables& before, std::string_view cause);
  void ApplyGroups();
  void ApplyHaving(bool is_late);
  void ApplyWindows();
  void ApplyDistinct();
  void ApplyLimit();
  Expr Ranked(Ranking ranking, Variable result, std::string_view what, std::size_t at);
  Expr ValueOf(const Ordered& ordered) const {
    return ordered.target ? targets_[*ordered.target].item.value : ordered.item.value;
  }
  std::vector<SortKey> Order() const;

  // select_measures.cc
  void ApplyProbability();
  void ApplyExpectation();
  void ApplyMeasures(const std::vector<Variable>& keys);
  Query Measured(const Calls::Measured& measured, const std::vector<Variable>& keys);
  std::optional<Query> MeansByRows(const Calls::Measured& measured,
                                   const std::vector<Variable>& keys);

  Binder* binder_;
  const PgQuery__SelectStmt* select_;
  bool is_outermost_;
  std::size_t at_;
  Query query_;
  std::vector<SortKey> inherited_order_;
  Calls calls_;
  Scope scope_;
  std::vector<Target> targets_;
  /// Each key of GROUP BY, and what it stands for.
  std::vector<Define> keys_;
  bool is_grouped_ = false;
  /// Each has its filters in its nodes.
  std::vector<Item> having_;
  std::vector<Ordered> order_;
  std::vector<Ordered> distinct_on_;
  bool is_distinct_ = false;
  bool is_one_row_ = false;
};

}  // namespace mvdb::sql
