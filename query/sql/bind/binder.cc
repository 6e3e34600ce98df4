#include "query/sql/bind/binder.h"

#include <fmt/core.h>

#include <utility>

#include "base/running/work.h"

namespace mvdb::sql {

Binder::Nested::Nested(Binder& binder, std::size_t at) : binder_(&binder) {
  Tick(64);
  binder.at_ = at;
  if (binder.depth_ == binder.max_nesting_)
    binder.Fail(at,
                fmt::format("this statement is more than {} deep{}", binder.max_nesting_,
                            RaiseHint("max_nesting")),
                ErrorCode::kLimit);
  ++binder.depth_;
}

void Binder::BindStatement() {
  const Syntax& root = tree_->statement();
  Selection rows = root.node_case == PG_QUERY__NODE__NODE_SELECT_STMT
                       ? BindQuery(*root.select_stmt, nullptr, true)
                       : BindModification(root);
  if (rows.columns.empty()) Refuse(0, "a SELECT with no column");
  statement_->query = std::move(rows.query);
  statement_->listing.names = std::move(rows.names);
  statement_->listing.columns = std::move(rows.columns);
  statement_->listing.order = std::move(rows.order);
  statement_->listing.is_certain = !Summary(statement_->query).uncertain;
  for (const SortKey& key : statement_->listing.order) {
    if (has_measure_ && statement_->listing.is_certain &&
        VariablesOf(key.value).contains(statement_->probability))
      Fail(key.value.at,
           "these rows are certain, so each has the probability 1; give the subquery's "
           "probability() a name with AS, and order by that");
  }
}

void Binder::Refuse(std::size_t at, std::string_view what, std::string_view advice) const {
  Fail(at, fmt::format("{} is not supported{}{}", what, advice.empty() ? "" : "; ", advice),
       errors::kNotSupported);
}

Variable Binder::DefineIn(Query& query, Expr value) {
  typer_->RequireCell(value);
  const Variable variable = statement_->variables.AddLike(value);
  const std::size_t at = value.at;
  Add(query, Define{variable, std::move(value)}, at);
  return variable;
}

Expr Binder::Connect(Op op, std::vector<Expr> operands, std::size_t at) {
  std::vector<Expr> flat;
  for (Expr& operand : operands) {
    operand.op == op ? void(std::ranges::move(operand.arguments, std::back_inserter(flat)))
                     : flat.push_back(std::move(operand));
  }
  return flat.size() == 1 ? std::move(flat[0])
                          : typer_->Apply(op, Type::kBool, std::move(flat), at);
}

Expr Binder::Not(Expr test, bool really) {
  if (!really) return test;
  const std::size_t at = test.at;
  return test.op == Op::kNot ? std::move(test.arguments[0])
                             : typer_->Apply(Op::kNot, Type::kBool, Operands(std::move(test)), at);
}

Expr Binder::IsMissing(Expr value) {
  const std::size_t at = value.at;
  return typer_->Apply(
      Op::kIsMissing, Type::kBool,
      Operands(value.type == kIntervalType ? std::move(value.arguments[1]) : std::move(value)), at);
}

}  // namespace mvdb::sql
