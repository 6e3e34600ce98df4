// Operators and tests.

#include <fmt/core.h>

#include <map>
#include <utility>

#include "base/text/text.h"
#include "query/sql/bind/binder.h"
#include "query/typing/operators.h"

namespace mvdb::sql {
namespace {

struct NamedComparator {
  Comparator comparator;
  bool negated = false;
};

const std::map<std::string, NamedComparator>& Comparators() {
  using enum Comparator;
  static const std::map<std::string, NamedComparator> kAll{
      {"=", {kEqual}},   {"<>", {kNotEqual}},     {"<", {kLess}},  {"<=", {kLessEqual}},
      {">", {kGreater}}, {">=", {kGreaterEqual}}, {"~~", {kLike}}, {"!~~", {kLike, true}},
      {"~~*", {kIlike}}, {"!~~*", {kIlike, true}}};
  return kAll;
}

std::span<const Expr> ConjunctsOf(const Expr& test) {
  return test.op == Op::kAnd ? std::span<const Expr>(test.arguments) : std::span(&test, 1);
}

}  // namespace

namespace {

bool IsMadeOfExists(const Syntax& node) {
  if (node.node_case == PG_QUERY__NODE__NODE_SUB_LINK)
    return node.sub_link->sub_link_type == PG_QUERY__SUB_LINK_TYPE__EXISTS_SUBLINK;
  return node.node_case == PG_QUERY__NODE__NODE_BOOL_EXPR &&
         node.bool_expr->boolop != PG_QUERY__BOOL_EXPR_TYPE__NOT_EXPR &&
         std::ranges::all_of(SyntaxList(node.bool_expr->args, node.bool_expr->n_args),
                             [](const Syntax* part) { return IsMadeOfExists(*part); });
}

}  // namespace

/// A subquery that stands right under AND or NOT needs no truth value, and is a join. Several under
/// OR are a union.
void Binder::BindFilter(const Syntax& node, Site& site, std::string_view clause, bool negated) {
  const Nested nested(*this, OffsetOf(node, at_));
  if (node.node_case == PG_QUERY__NODE__NODE_BOOL_EXPR) {
    const PgQuery__BoolExpr& expr = *node.bool_expr;
    if (expr.boolop == PG_QUERY__BOOL_EXPR_TYPE__NOT_EXPR)
      return BindFilter(*expr.args[0], site, clause, !negated);
    if ((expr.boolop == PG_QUERY__BOOL_EXPR_TYPE__OR_EXPR) == negated) {
      for (const Syntax* part : SyntaxList(expr.args, expr.n_args))
        BindFilter(*part, site, clause, negated);
      return;
    }
    if (!negated && IsMadeOfExists(node)) {
      Union either;
      for (const Syntax* part : SyntaxList(expr.args, expr.n_args)) {
        Site branch{site.scope, &either.branches.emplace_back(), site.guards};
        BindFilter(*part, branch, clause);
      }
      const std::size_t at = OffsetOf(expr.location);
      return void(Add(*site.nodes, Exists{Only(std::move(either), at)}, at));
    }
  }
  if (node.node_case == PG_QUERY__NODE__NODE_SUB_LINK &&
      BindSublinkFilter(*node.sub_link, site, negated))
    return;
  AddFilter(Not(BindTruth(node, site, clause), negated), *site.nodes);
}

/// What all the operands of OR share may be a join, and so becomes a filter too.
void Binder::AddFilter(Expr test, Query& query) {
  if (test.op == Op::kAnd) {
    for (Expr& conjunct : test.arguments) AddFilter(std::move(conjunct), query);
    return;
  }
  for (const Expr& shared :
       test.op == Op::kOr ? ConjunctsOf(test.arguments[0]) : std::span<const Expr>()) {
    const auto has = [&](const Expr& operand) {
      return std::ranges::any_of(ConjunctsOf(operand),
                                 [&](const Expr& own) { return typer_->AreSame(own, shared); });
    };
    if (std::ranges::all_of(test.arguments, has)) Add(query, Filter{shared}, shared.at);
  }
  const std::size_t at = test.at;
  Add(query, Filter{std::move(test)}, at);
}

Expr Binder::BindConnective(const PgQuery__BoolExpr& expr, Site& site) {
  if (expr.boolop == PG_QUERY__BOOL_EXPR_TYPE__NOT_EXPR)
    return Not(BindTruth(*expr.args[0], site, "the argument of NOT"));
  const bool is_and = expr.boolop == PG_QUERY__BOOL_EXPR_TYPE__AND_EXPR;
  std::vector<Expr> operands;
  for (const Syntax* node : SyntaxList(expr.args, expr.n_args))
    operands.push_back(BindTruth(*node, site, is_and ? "an argument of AND" : "an argument of OR"));
  return Connect(is_and ? Op::kAnd : Op::kOr, std::move(operands), OffsetOf(expr.location));
}

/// A value that is no row is a row of one.
std::vector<Expr> Binder::BindRow(const Syntax& node, Site& site) {
  if (node.node_case == PG_QUERY__NODE__NODE_ROW_EXPR)
    return BindEach({node.row_expr->args, node.row_expr->n_args}, site);
  if (node.node_case != PG_QUERY__NODE__NODE_SUB_LINK ||
      node.sub_link->sub_link_type != PG_QUERY__SUB_LINK_TYPE__EXPR_SUBLINK)
    return Operands(BindValue(node, site));
  return BindScalar(*node.sub_link, site);
}

/// Rows are ordered by their first difference.
Expr Binder::CompareRows(const std::string& symbol, std::vector<Expr> left, std::vector<Expr> right,
                         std::size_t at) {
  const auto named = Comparators().find(symbol);
  if (named == Comparators().end())
    Refuse(at, "the operator " + Quoted(symbol) + " in such a comparison");
  if (left.size() != right.size() || left.empty())
    Fail(
        at,
        fmt::format("this compares {} with {}", mvdb::Counted(left.size(), "column"), right.size()),
        ErrorCode::kType);
  auto [comparator, negated] = named->second;
  if (left[0].origin == Origin::kName || right[0].origin == Origin::kName) {
    if (comparator == Comparator::kLike) comparator = Comparator::kIlike;
    for (Expr* side : {left.data(), right.data()}) {
      if (comparator <= Comparator::kNotEqual)
        *side = Call("lower", Operands(std::move(*side)), at);
    }
  }
  if (left.size() == 1)
    return Not(typer_->Test(comparator, std::move(left[0]), std::move(right[0]), at), negated);
  if (comparator >= Comparator::kLike) Refuse(at, "LIKE between rows");
  std::vector<Expr> parts;
  for (std::size_t i = 0; i < left.size(); ++i) {
    if (comparator > Comparator::kNotEqual && i + 1 < left.size())
      parts.push_back(Call("coalesce",
                           Operands(typer_->Test(Comparator::kNotEqual, left[i], right[i], at),
                                    typer_->Truth(true, at)),
                           at));
    parts.push_back(typer_->Test(comparator, left[i], right[i], at));
  }
  if (comparator > Comparator::kNotEqual)
    return typer_->Apply(Op::kCase, Type::kBool, std::move(parts), at);
  return Connect(comparator == Comparator::kEqual ? Op::kAnd : Op::kOr, std::move(parts), at);
}

Expr Binder::AreNotDistinct(std::vector<Expr> left, std::vector<Expr> right, std::size_t at) {
  if (left.size() != right.size() || left.empty()) CompareRows("=", left, right, at);
  std::vector<Expr> parts;
  for (std::size_t i = 0; i < left.size(); ++i) {
    if (left[i].type == right[i].type && left[i].type != kIntervalType &&
        left[i].op != Op::kConstant && right[i].op != Op::kConstant) {
      // This form can be a join.
      for (Expr* side : {&left[i], &right[i]})
        *side = typer_->Apply(Op::kToKey, Type::kInt, Operands(std::move(*side)), at);
      parts.push_back(
          typer_->Test(Comparator::kEqual, std::move(left[i]), std::move(right[i]), at));
      continue;
    }
    Expr both_missing = Connect(Op::kAnd, Operands(IsMissing(left[i]), IsMissing(right[i])), at);
    parts.push_back(
        Call("coalesce",
             Operands(typer_->Test(Comparator::kEqual, std::move(left[i]), std::move(right[i]), at),
                      std::move(both_missing)),
             at));
  }
  return Connect(Op::kAnd, std::move(parts), at);
}

Expr Binder::BindOperation(const PgQuery__AExpr& expr, Site& site) {
  const std::size_t at = OffsetOf(expr.location);
  const std::string symbol = LastName({expr.name, expr.n_name});
  switch (expr.kind) {
    case PG_QUERY__A__EXPR__KIND__AEXPR_OP:
    case PG_QUERY__A__EXPR__KIND__AEXPR_LIKE:
    case PG_QUERY__A__EXPR__KIND__AEXPR_ILIKE: break;
    case PG_QUERY__A__EXPR__KIND__AEXPR_IN: return BindIn(expr, symbol == "<>", site);
    case PG_QUERY__A__EXPR__KIND__AEXPR_OP_ANY: return BindIn(expr, false, site);
    case PG_QUERY__A__EXPR__KIND__AEXPR_OP_ALL: return BindIn(expr, true, site);
    case PG_QUERY__A__EXPR__KIND__AEXPR_DISTINCT:
    case PG_QUERY__A__EXPR__KIND__AEXPR_NOT_DISTINCT: {
      std::vector<Expr> left = BindRow(*expr.lexpr, site);
      return Not(AreNotDistinct(std::move(left), BindRow(*expr.rexpr, site), at),
                 expr.kind == PG_QUERY__A__EXPR__KIND__AEXPR_DISTINCT);
    }
    case PG_QUERY__A__EXPR__KIND__AEXPR_NULLIF: {
      std::vector<Expr> both = BindEach(std::array{expr.lexpr, expr.rexpr}, site);
      const Type type = typer_->Unify(both, "the arguments of nullif");
      return typer_->Apply(Op::kCase, type,
                           Operands(typer_->Test(Comparator::kEqual, both[0], both[1], at),
                                    typer_->Literal({}, type, at), both[0]),
                           at);
    }
    case PG_QUERY__A__EXPR__KIND__AEXPR_SIMILAR:
      Refuse(at, "SIMILAR TO", "there are LIKE and ILIKE");
    default: return BindBetween(expr, site);
  }
  if (expr.lexpr == nullptr) {
    if (symbol != "-" && symbol != "+") Refuse(at, "the operator " + Quoted(symbol));
    return symbol == "-" ? Negated(*typer_, BindValue(*expr.rexpr, site), at)
                         : Call("+", Operands(Int(0, at), BindValue(*expr.rexpr, site)), at);
  }
  if (!Comparators().contains(symbol)) {
    std::vector<Expr> operands = BindEach(std::array{expr.lexpr, expr.rexpr}, site);
    const bool ignores_case = operands[0].origin == Origin::kName && symbol.ends_with('~');
    return Call(ignores_case ? symbol + '*' : symbol, std::move(operands), at);
  }
  std::vector<Expr> left = BindRow(*expr.lexpr, site);
  return CompareRows(symbol, std::move(left), BindRow(*expr.rexpr, site), at);
}

Expr Binder::BindBetween(const PgQuery__AExpr& expr, Site& site) {
  const std::size_t at = OffsetOf(expr.location);
  const Expr value = BindValue(*expr.lexpr, site);
  const std::vector<Expr> ends = BindEach({expr.rexpr->list->items, 2}, site);
  const auto between = [&](const Expr& low, const Expr& high) {
    return Connect(Op::kAnd,
                   Operands(typer_->Test(Comparator::kGreaterEqual, value, low, at),
                            typer_->Test(Comparator::kLessEqual, value, high, at)),
                   at);
  };
  const bool is_symmetric = expr.kind >= PG_QUERY__A__EXPR__KIND__AEXPR_BETWEEN_SYM;
  Expr test =
      is_symmetric
          ? Connect(Op::kOr, Operands(between(ends[0], ends[1]), between(ends[1], ends[0])), at)
          : between(ends[0], ends[1]);
  return Not(std::move(test), expr.kind == PG_QUERY__A__EXPR__KIND__AEXPR_NOT_BETWEEN ||
                                  expr.kind == PG_QUERY__A__EXPR__KIND__AEXPR_NOT_BETWEEN_SYM);
}

/// The items that have the left side's type go into one list, and each other is compared by itself.
Expr Binder::BindIn(const PgQuery__AExpr& expr, bool is_all, Site& site) {
  constexpr std::size_t kMostCopiedParts = 1 << 20;
  const std::size_t at = OffsetOf(expr.location);
  const std::string symbol = LastName({expr.name, expr.n_name});
  const std::vector<Expr> left = BindRow(*expr.lexpr, site);
  const bool may_list = left.size() == 1 && symbol == (is_all ? "<>" : "=") &&
                        !typer_->IsUntyped(left[0]) && left[0].type != kIntervalType &&
                        left[0].origin != Origin::kName;
  std::vector<std::vector<Expr>> items;
  if (expr.rexpr->node_case == PG_QUERY__NODE__NODE_LIST) {
    for (const Syntax* item : SyntaxList(expr.rexpr->list->items, expr.rexpr->list->n_items))
      items.push_back(BindRow(*item, site));
  } else if (auto array = BindArray(*expr.rexpr, left.empty() ? Type::kText : left[0].type, site)) {
    for (Expr& item : *array) items.push_back(Operands(std::move(item)));
  } else {
    Refuse(at, "ANY or ALL of this", "they take a subquery, ARRAY[...], a parameter or '{...}'");
  }
  if (items.empty()) return typer_->Truth(is_all, at);
  std::vector<Expr> listed = left;
  std::vector<Expr> tests;
  std::size_t copied = 0;
  for (std::vector<Expr>& right : items) {
    if (may_list && right.size() == 1 &&
        (!IsDecimal(left[0].type) || right[0].op == Op::kConstant) &&
        typer_->Widen(right[0], left[0].type)) {
      listed.push_back(std::move(right[0]));
      continue;
    }
    ForEachPart(tests.emplace_back(CompareRows(symbol, left, std::move(right), at)),
                [&](const Expr&) { ++copied; });
    if (copied > kMostCopiedParts)
      Fail(at, "this list is too long; join with VALUES instead", ErrorCode::kLimit);
  }
  if (listed.size() > left.size())
    tests.push_back(listed.size() == 2
                        ? CompareRows(symbol, left, {listed[1]}, at)
                        : Not(typer_->Apply(Op::kIn, Type::kBool, std::move(listed), at), is_all));
  return Connect(is_all ? Op::kAnd : Op::kOr, std::move(tests), at);
}

Expr Binder::BindNullTest(const PgQuery__NullTest& test, Site& site) {
  std::vector<Expr> parts = test.arg->node_case == PG_QUERY__NODE__NODE_ROW_EXPR
                                ? BindRow(*test.arg, site)
                                : Operands(BindValue(*test.arg, site));
  for (Expr& part : parts)
    part =
        Not(IsMissing(std::move(part)), test.nulltesttype == PG_QUERY__NULL_TEST_TYPE__IS_NOT_NULL);
  return Connect(Op::kAnd, std::move(parts), OffsetOf(test.location));
}

Expr Binder::BindTruthTest(const PgQuery__BooleanTest& test, Site& site) {
  const std::size_t at = OffsetOf(test.location);
  // They come in pairs: true, false and unknown, each followed by its negation.
  const unsigned kind = test.booltesttype - PG_QUERY__BOOL_TEST_TYPE__IS_TRUE;
  Expr value = BindTruth(*test.arg, site, "the argument of IS");
  return Not(
      kind / 2 == 2
          ? IsMissing(std::move(value))
          : Call("coalesce",
                 Operands(Not(std::move(value), kind / 2 == 1), typer_->Truth(false, at)), at),
      kind % 2 == 1);
}

}  // namespace mvdb::sql
