#include "query/check/expression_checker.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "base/text.h"

namespace mvdb {
namespace {

using syntax::Term;

struct Function {
  std::string_view name;
  std::size_t arity;
  Op op;
};

constexpr auto kFunctions = std::to_array<Function>({
    {"+", 2, Op::kAdd},       {"-", 2, Op::kSubtract},  {"-", 1, Op::kNegate},
    {"*", 2, Op::kMultiply},  {"/", 2, Op::kDivide},    {"exp", 1, Op::kExp},
    {"log", 1, Op::kLog},     {"sqrt", 1, Op::kSqrt},   {"abs", 1, Op::kAbs},
    {"pow", 2, Op::kPow},     {"floor", 1, Op::kFloor}, {"ceil", 1, Op::kCeil},
    {"lower", 1, Op::kLower}, {"upper", 1, Op::kUpper}, {"length", 1, Op::kLength},
    {"host", 1, Op::kHost},   {"count", 1, Op::kCount}, {"min", 1, Op::kMin},
    {"max", 1, Op::kMax},     {"sum", 1, Op::kSum},     {"avg", 1, Op::kAvg},
});

bool TakesText(Op op) {
  return op >= Op::kLower && op <= Op::kHost;
}

Op FindFunction(const Term& call, const ExpressionChecker& checker) {
  const Function* named = nullptr;
  for (const Function& function : kFunctions) {
    if (function.name != call.name) continue;
    if (function.arity == call.arguments.size()) return function.op;
    named = &function;
  }
  if (named != nullptr) {
    checker.Fail(call.at, ErrorCode::kType,
                 fmt::format("{} takes {}, not {}", call.name, Counted(named->arity, "argument"),
                             call.arguments.size()));
  }
  std::vector<std::string> names;
  for (const Function& function : kFunctions) names.emplace_back(function.name);
  checker.Fail(call.at, ErrorCode::kUnknownName,
               "unknown function " + Quoted(call.name) + DidYouMean(call.name, names));
}

Value GuessValue(const std::string& spelling) {
  if (const auto integer = ParseNumber<std::int64_t>(spelling)) return *integer;
  const auto number = ParseNumber<double>(spelling);
  if (number && !std::isnan(*number)) return *number;
  return spelling;
}

}  // namespace

bool IsAggregate(const Term& term) {
  return term.kind == Term::Kind::kCall && std::ranges::any_of(kFunctions, [&](const Function& f) {
           return f.op >= Op::kCount && f.name == term.name;
         });
}

void ExpressionChecker::Fail(std::size_t at, ErrorCode code, const std::string& cause) const {
  throw program_->source.ErrorAt(at, code, cause);
}

Expr ExpressionChecker::Check(const Term& term, const Resolver& resolve) {
  if (std::optional<Expr> resolved = resolve(term)) return std::move(*resolved);
  switch (term.kind) {
    case Term::Kind::kLiteral: return Constant(term.value, term.at);
    case Term::Kind::kParameter: return CheckParameter(term);
    case Term::Kind::kCall: return CheckCall(term, resolve);
    case Term::Kind::kWildcard:
      Fail(term.at, ErrorCode::kInvalidRule,
           "'_' has no value; it stands only as an atom's argument");
    case Term::Kind::kVariable: break;
  }
  throw InternalError("a variable was not resolved");
}

Expr ExpressionChecker::Constant(Value value, std::size_t at) {
  Type type = Type::kText;
  if (std::holds_alternative<std::int64_t>(value)) type = Type::kInt;
  if (std::holds_alternative<double>(value)) type = Type::kFloat;
  program_->constants.push_back(std::move(value));
  return {Op::kConstant, type, static_cast<std::uint32_t>(program_->constants.size() - 1), at};
}

Expr ExpressionChecker::CheckParameter(const Term& term) {
  if (parameters_.typed == nullptr) {
    Fail(term.at, ErrorCode::kInvalidRule, "a model cannot have parameters; only a query can");
  }
  if (const auto found = parameters_.typed->find(term.name); found != parameters_.typed->end()) {
    if (std::holds_alternative<Missing>(found->second)) {
      Fail(term.at, ErrorCode::kType,
           "the parameter $" + term.name + " is null; give a number or text");
    }
    Expr constant = Constant(found->second, term.at);
    program_->parameters.push_back({term.name, constant.index});
    return constant;
  }
  if (const auto found = parameters_.untyped->find(term.name);
      found != parameters_.untyped->end()) {
    Expr constant = Constant(GuessValue(found->second), term.at);
    spellings_[constant.index] = found->second;
    return constant;
  }
  std::vector<std::string> given;
  for (const auto& [name, value] : *parameters_.typed) given.push_back(name);
  for (const auto& [name, value] : *parameters_.untyped) given.push_back(name);
  Fail(term.at, ErrorCode::kUnknownName,
       "the parameter $" + term.name + " has no value" + DidYouMean(term.name, given));
}

void ExpressionChecker::PreferText(Expr& expr) {
  const auto spelling = spellings_.find(expr.index);
  if (expr.op != Op::kConstant || spelling == spellings_.end()) return;
  program_->constants[expr.index] = spelling->second;
  expr.type = Type::kText;
}

Expr ExpressionChecker::CheckCall(const Term& call, const Resolver& resolve) {
  Expr expr{.op = FindFunction(call, *this), .at = call.at};
  if (IsAggregate(call)) {
    Fail(call.at, ErrorCode::kInvalidRule,
         "an aggregate stands in a head, a weight or a comparison, and not in another aggregate");
  }
  for (const Term& argument : call.arguments) expr.arguments.push_back(Check(argument, resolve));
  if (!TakesText(expr.op)) {
    TypeArithmetic(expr, "the argument of " + Quoted(call.name));
    return expr;
  }
  PreferText(expr.arguments[0]);
  if (expr.arguments[0].type != Type::kText) {
    Fail(call.at, ErrorCode::kType, call.name + " takes text, not a number");
  }
  expr.type = expr.op == Op::kLength ? Type::kInt : Type::kText;
  makes_text_ = makes_text_ || expr.type == Type::kText;
  return expr;
}

void ExpressionChecker::TypeArithmetic(Expr& expr, const std::string& role) const {
  const bool rounds = expr.op == Op::kFloor || expr.op == Op::kCeil;
  const bool keeps_ints = rounds || expr.op == Op::kAdd || expr.op == Op::kSubtract ||
                          expr.op == Op::kMultiply || expr.op == Op::kNegate || expr.op == Op::kAbs;
  const auto is_int = [](const Expr& argument) { return argument.type == Type::kInt; };
  if (keeps_ints && std::ranges::all_of(expr.arguments, is_int)) return;
  for (Expr& argument : expr.arguments) argument = AsFloat(std::move(argument), role);
  expr.type = rounds ? Type::kInt : Type::kFloat;
}

Expr ExpressionChecker::AsFloat(Expr expr, std::string_view role) const {
  if (expr.type == Type::kText) {
    Fail(expr.at, ErrorCode::kType, fmt::format("{} must be a number, and this is text", role));
  }
  if (expr.type == Type::kFloat) return expr;
  Expr converted{.op = Op::kToFloat, .type = Type::kFloat, .at = expr.at};
  converted.arguments.push_back(std::move(expr));
  return converted;
}

Expr ExpressionChecker::CheckAggregate(const Term& call, const Resolver& resolve) {
  Expr expr{.op = FindFunction(call, *this), .at = call.at};
  const Expr& argument = expr.arguments.emplace_back(Check(call.arguments[0], resolve));
  if ((expr.op == Op::kSum || expr.op == Op::kAvg) && argument.type == Type::kText) {
    Fail(call.at, ErrorCode::kType, call.name + " takes a number, and this is text");
  }
  if (expr.op != Op::kCount) expr.type = expr.op == Op::kAvg ? Type::kFloat : argument.type;
  return expr;
}

Condition ExpressionChecker::Compare(Comparator comparator, Expr left, Expr right, std::size_t at) {
  const bool is_pattern = comparator == Comparator::kLike || comparator == Comparator::kIlike;
  if (is_pattern || left.type == Type::kText || right.type == Type::kText) {
    PreferText(left);
    PreferText(right);
    if (left.type != Type::kText || right.type != Type::kText) {
      Fail(at, ErrorCode::kType,
           is_pattern
               ? "like takes text on both sides"
               : fmt::format("cannot compare {} with {}", Name(left.type), Name(right.type)));
    }
  }
  return {comparator, false, std::move(left), std::move(right)};
}

}  // namespace mvdb
