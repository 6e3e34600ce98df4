#include "query/check/expression_checker.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "base/text/text.h"

namespace mvdb {
namespace {

using syntax::Term;

struct Function {
  std::string_view name;
  std::size_t arity;
  Op op;
  /// For those with fixed types: a letter for each argument and then the result, `i`, `f` or `t`.
  std::string_view types;
};

constexpr std::size_t kAnyArity = ~std::size_t{0};

constexpr auto kFunctions = std::to_array<Function>({
    {"+", 2, Op::kAdd},
    {"-", 2, Op::kSubtract},
    {"-", 1, Op::kNegate},
    {"*", 2, Op::kMultiply},
    {"/", 2, Op::kDivide},
    {"exp", 1, Op::kExp},
    {"log", 1, Op::kLog},
    {"log10", 1, Op::kLog10},
    {"sqrt", 1, Op::kSqrt},
    {"abs", 1, Op::kAbs},
    {"pow", 2, Op::kPow},
    {"floor", 1, Op::kFloor},
    {"ceil", 1, Op::kCeil},
    {"round", 1, Op::kRound},
    {"round_even", 2, Op::kRoundEven},
    {"least", 2, Op::kLeast},
    {"greatest", 2, Op::kGreatest},
    {"mod", 2, Op::kModulo, "iii"},
    {"div", 2, Op::kQuotient, "iii"},
    {"lower", 1, Op::kLower, "tt"},
    {"upper", 1, Op::kUpper, "tt"},
    {"length", 1, Op::kLength, "ti"},
    {"host", 1, Op::kHost, "tt"},
    {"concat", kAnyArity, Op::kConcat},
    {"text", 1, Op::kConcat},
    {"substr", 3, Op::kSubstring, "tiit"},
    {"substr", 2, Op::kSubstring, "tit"},
    {"replace", 3, Op::kReplace, "tttt"},
    {"trim", 1, Op::kTrim, "tt"},
    {"split_part", 3, Op::kSplitPart, "ttit"},
    {"position", 2, Op::kPosition, "tti"},
    {"int", 1, Op::kParseInt, "ti"},
    {"float", 1, Op::kParseFloat, "tf"},
    {"count", 1, Op::kCount},
    {"min", 1, Op::kMin},
    {"max", 1, Op::kMax},
    {"sum", 1, Op::kSum},
    {"avg", 1, Op::kAvg},
});

Type TypeOf(char letter) {
  return letter == 't' ? Type::kText : (letter == 'i' ? Type::kInt : Type::kFloat);
}

const Function& FindFunction(const Term& call, const ExpressionChecker& checker) {
  if (call.name == "expected") {
    checker.Fail(call.at, ErrorCode::kInvalidRule,
                 "expected(count(v)) and expected(sum(v)) stand only as whole terms in the head of "
                 "a query's answer");
  }
  const Function* named = nullptr;
  for (const Function& function : kFunctions) {
    if (function.name != call.name) continue;
    if (function.arity == call.arguments.size() ||
        (function.arity == kAnyArity && !call.arguments.empty()))
      return function;
    named = &function;
  }
  if (named != nullptr) {
    checker.Fail(call.at, ErrorCode::kType,
                 fmt::format("{} takes {}, not {}{}", call.name,
                             named->arity == kAnyArity ? "some arguments"
                                                       : Counted(named->arity, "argument"),
                             call.arguments.size(),
                             named->op == Op::kMin || named->op == Op::kMax
                                 ? "; least and greatest compare two numbers"
                                 : ""));
  }
  checker.FailIfParam(call);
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
    case Term::Kind::kParam: return CheckParam(term, resolve);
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
    Fail(term.at, ErrorCode::kInvalidRule,
         "a model cannot have parameters; only a query can. A number to learn is a 'param'");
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
  const Function& function = FindFunction(call, *this);
  Expr expr{.op = function.op, .at = call.at};
  if (IsAggregate(call)) {
    Fail(call.at, ErrorCode::kInvalidRule,
         "an aggregate stands in a head, a weight or a comparison, and not in another aggregate");
  }
  for (const Term& argument : call.arguments) expr.arguments.push_back(Check(argument, resolve));
  if (expr.op == Op::kParseFloat && expr.arguments[0].type != Type::kText)
    return AsFloat(std::move(expr.arguments[0]), "");
  if (expr.op == Op::kConcat) {
    for (Expr& argument : expr.arguments) PreferText(argument);
    expr.type = Type::kText;
  } else if (function.types.empty()) {
    TypeArithmetic(expr, "the argument of " + Quoted(call.name));
  } else {
    for (std::size_t i = 0; i < expr.arguments.size(); ++i)
      Require(expr.arguments[i], TypeOf(function.types[i]), call);
    expr.type = TypeOf(function.types.back());
  }
  RequireDerivative(expr, call);
  makes_text_ = makes_text_ || expr.type == Type::kText;
  return expr;
}

void ExpressionChecker::Require(Expr& argument, Type type, const Term& call) {
  if (type == Type::kText) PreferText(argument);
  if (type == Type::kFloat)
    argument = AsFloat(std::move(argument), "the argument of " + Quoted(call.name));
  if (argument.type == type) return;
  Fail(call.arguments.size() == 1 ? call.at : argument.at, ErrorCode::kType,
       type == Type::kText
           ? call.name + " takes text, not a number"
           : fmt::format("{} takes an int here, not {}", call.name, Name(argument.type)));
}

void ExpressionChecker::RequireDerivative(const Expr& expr, const Term& call) const {
  if ((expr.type != Type::kFloat || expr.op == Op::kParam || expr.op == Op::kRoundEven) &&
      std::ranges::any_of(expr.arguments, ReadsParam))
    Fail(call.at, ErrorCode::kInvalidRule,
         "a param cannot stand inside " + call.name + ", which has no derivative");
}

void ExpressionChecker::FailIfParam(const Term& term) const {
  if (std::ranges::count(program_->params, term.name, &Param::name) > 0)
    Fail(term.at, ErrorCode::kInvalidRule,
         "the param " + Quoted(term.name) + " may stand only in a weight, between its brackets");
}

Expr ExpressionChecker::CheckParam(const Term& term, const Resolver& resolve) {
  const auto param = std::ranges::find(program_->params, term.name, &Param::name);
  if (term.arguments.size() != param->key_types.size()) {
    Fail(term.at, ErrorCode::kType,
         fmt::format("the param {} takes {}, not {}", term.name,
                     Counted(param->key_types.size(), "key"), term.arguments.size()));
  }
  Expr expr{Op::kParam, Type::kFloat, static_cast<std::uint32_t>(param - program_->params.begin()),
            term.at};
  for (const Type type : param->key_types) {
    expr.arguments.push_back(Check(term.arguments[expr.arguments.size()], resolve));
    Require(expr.arguments.back(), type, term);
  }
  RequireDerivative(expr, term);
  return expr;
}

void ExpressionChecker::TypeArithmetic(Expr& expr, const std::string& role) const {
  const bool rounds = expr.op == Op::kFloor || expr.op == Op::kCeil || expr.op == Op::kRound;
  const bool keeps_ints = rounds || expr.op == Op::kAdd || expr.op == Op::kSubtract ||
                          expr.op == Op::kMultiply || expr.op == Op::kNegate ||
                          expr.op == Op::kAbs || expr.op == Op::kLeast || expr.op == Op::kGreatest;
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
  Expr expr{.op = FindFunction(call, *this).op, .at = call.at};
  const Expr& argument = expr.arguments.emplace_back(Check(call.arguments[0], resolve));
  if ((expr.op == Op::kSum || expr.op == Op::kAvg) && argument.type == Type::kText) {
    Fail(call.at, ErrorCode::kType, call.name + " takes a number, and this is text");
  }
  if (expr.op != Op::kCount) expr.type = expr.op == Op::kAvg ? Type::kFloat : argument.type;
  RequireDerivative(expr, call);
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
