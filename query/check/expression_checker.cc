#include "query/check/expression_checker.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <utility>

#include "base/text/text.h"
#include "query/typing/functions.h"
#include "query/typing/operators.h"

namespace mvdb {
namespace {

using syntax::Term;

/// In the order of their operations.
constexpr auto kAggregateNames =
    std::to_array<std::string_view>({"count", "min", "max", "sum", "avg"});

}  // namespace

bool IsAggregate(const Term& term) {
  return term.kind == Term::Kind::kCall && std::ranges::count(kAggregateNames, term.name) > 0;
}

Expr ExpressionChecker::Check(const Term& term, const Resolver& resolve) {
  if (std::optional<Expr> resolved = resolve(term)) return std::move(*resolved);
  switch (term.kind) {
    case Term::Kind::kLiteral:
      return term.digits.empty() ? Literal(term.value, term.at)
                                 : Float(std::get<double>(term.value), term.digits, term.at);
    case Term::Kind::kParameter: return Parameter(term.name, term.at);
    case Term::Kind::kCall: return CheckCall(term, resolve);
    case Term::Kind::kParam: return CheckParam(term, resolve);
    case Term::Kind::kWildcard:
      Fail(term.at, ErrorCode::kInvalidRule,
           "'_' has no value; it stands only as an atom's argument");
    case Term::Kind::kVariable: break;
  }
  if (IsTruthWord(term)) return TruthOf(term);
  throw InternalError("a variable was not resolved");
}

Expr ExpressionChecker::TruthOf(const Term& word) {
  truth_words_.insert(word.at);
  return Truth(word.name == "true", word.at);
}

Expr ExpressionChecker::CheckCall(const Term& call, const Resolver& resolve) {
  if (call.name == "expected")
    Fail(call.at, ErrorCode::kInvalidRule,
         "expected(count(v)) and expected(sum(v)) stand only as whole terms in the head of a "
         "query's answer");
  if (IsAggregate(call)) {
    if (call.arguments.size() != 1) CheckAggregate(call, resolve);
    Fail(call.at, ErrorCode::kInvalidRule,
         "an aggregate stands in a head, a weight or a comparison, and not in another aggregate");
  }
  if (const std::vector<std::string> names = FunctionNames(*this);
      std::ranges::count(names, call.name) == 0) {
    FailIfParam(call);
    Fail(call.at, ErrorCode::kUnknownName,
         "unknown function " + Quoted(call.name) + DidYouMean(call.name, names));
  }
  std::vector<Expr> arguments;
  for (const Term& argument : call.arguments) {
    if (!argument.label.empty())
      Fail(argument.at, ErrorCode::kSyntax, "only the arguments of an atom may be named");
    arguments.push_back(Check(argument, resolve));
  }
  Expr expr = CallFunction(*this, call.name, std::move(arguments), call.at).value_or(Expr());
  RequireDerivative(expr, call);
  ForEachPart(expr, [&](const Expr& part) {
    makes_text_ = makes_text_ || (part.type == Type::kText && !part.is_plain());
  });
  return expr;
}

void ExpressionChecker::RequireDerivative(const Expr& expr, const Term& call) const {
  const bool has_none = expr.type != Type::kFloat || expr.op == Op::kRoundEven ||
                        (expr.op >= Op::kParam && expr.op < Op::kCount);
  if (has_none && std::ranges::any_of(expr.arguments, ReadsParam))
    Fail(call.at, ErrorCode::kInvalidRule,
         "a param cannot stand inside " + call.name + ", which has no derivative");
}

void ExpressionChecker::FailIfParam(const Term& term) const {
  if (std::ranges::count(program().params, term.name, &Param::name) > 0)
    Fail(term.at, ErrorCode::kInvalidRule,
         "the param " + Quoted(term.name) + " may stand only in a weight, between its brackets");
}

Expr ExpressionChecker::CheckParam(const Term& term, const Resolver& resolve) {
  const auto param = std::ranges::find(program().params, term.name, &Param::name);
  if (term.arguments.size() != param->key_types.size())
    Fail(term.at, ErrorCode::kType,
         fmt::format("the param {} takes {}, not {}", term.name,
                     Counted(param->key_types.size(), "key"), term.arguments.size()));
  Expr expr{Op::kParam, Type::kFloat, static_cast<std::uint32_t>(param - program().params.begin()),
            term.at};
  std::string letters;
  for (const Type type : param->key_types) {
    expr.arguments.push_back(Check(term.arguments[expr.arguments.size()], resolve));
    letters += Name(type)[0];
  }
  FitArguments(*this, term.name, letters + "f", expr.arguments, term.at);
  RequireDerivative(expr, term);
  return expr;
}

Expr ExpressionChecker::CheckAggregate(const Term& call, const Resolver& resolve) {
  const auto op =
      static_cast<Op>(static_cast<int>(Op::kCount) +
                      (std::ranges::find(kAggregateNames, call.name) - kAggregateNames.begin()));
  if (call.arguments.size() != 1)
    Fail(call.at, ErrorCode::kType,
         fmt::format(
             "{} takes 1 argument, not {}{}", call.name, call.arguments.size(),
             op == Op::kMin || op == Op::kMax ? "; least and greatest compare two numbers" : ""));
  Expr expr = TypedAggregate(*this, op, call.name, Check(call.arguments[0], resolve), call.at);
  RequireDerivative(expr, call);
  return expr;
}

Condition ExpressionChecker::CheckComparison(const syntax::Comparison& comparison,
                                             const std::function<Expr(const Term&)>& check) {
  Expr left = check(comparison.left);
  if (comparison.comparator == Comparator::kIsMissing) {
    RequireCell(left);
    return {Comparator::kEqual, comparison.negated,
            Apply(Op::kIsMissing, Type::kBool, Operands(std::move(left)), comparison.at),
            Truth(true, comparison.at)};
  }
  Expr right = IsTruthWord(comparison.right) && left.type == Type::kBool ? TruthOf(comparison.right)
                                                                         : check(comparison.right);
  if (IsTruthWord(comparison.left) && right.type == Type::kBool) left = TruthOf(comparison.left);
  Condition condition =
      Compare(comparison.comparator, std::move(left), std::move(right), comparison.at);
  condition.negated = comparison.negated;
  return condition;
}

}  // namespace mvdb
