#include "query/typing/operators.h"

#include <fmt/core.h>

#include <utility>

#include "base/text/text.h"
#include "query/expressions/scalar_functions.h"

namespace mvdb {
namespace {

std::string_view SymbolOf(Op op) {
  return std::string_view("+-*/").substr(
      static_cast<std::size_t>(op) - static_cast<std::size_t>(Op::kAdd), 1);
}

Expr IntervalExpr(Expr months, Expr micros, std::size_t at) {
  return {Op::kAdd, kIntervalType, 0, at, Operands(std::move(months), std::move(micros))};
}

bool IsZero(const Typer& typer, const Expr& expr) {
  const Value* literal = typer.LiteralOf(expr);
  return literal != nullptr && *literal == Value(std::int64_t{0});
}

Expr Quotient(Typer& typer, Expr left, Expr right, std::size_t at) {
  Expr up = typer.Literal(std::int64_t{ScaleOf(right.type)}, at);
  Expr down = typer.Literal(std::int64_t{ScaleOf(left.type)}, at);
  const auto number = static_cast<std::uint32_t>(
      std::ranges::find(ScalarFunctions(), "#ratio", &ScalarFunction::name) -
      ScalarFunctions().begin());
  return typer.Apply(Op::kScalar, Type::kFloat,
                     Operands(std::move(left), std::move(right), std::move(up), std::move(down)),
                     at, number);
}

Expr OnNumbers(Typer& typer, Op op, Expr left, Expr right, std::size_t at) {
  const bool are_ints = left.type == Type::kInt && right.type == Type::kInt;
  const bool are_exact = IsExactNumber(left.type) && IsExactNumber(right.type);
  if (op == Op::kDivide && are_exact && !are_ints)
    return Quotient(typer, std::move(left), std::move(right), at);
  std::vector<Expr> both = Operands(std::move(left), std::move(right));
  if (op == Op::kDivide && are_ints && typer.is_sql())
    return typer.Apply(Op::kTruncatedQuotient, Type::kInt, std::move(both), at);
  if (op == Op::kDivide || !are_exact) {
    for (Expr& own : both)
      own = typer.AsFloat(std::move(own), "the argument of " + Quoted(SymbolOf(op)));
    return typer.Apply(op, Type::kFloat, std::move(both), at);
  }
  const int scale = ScaleOf(both[0].type) + ScaleOf(both[1].type);
  if (op == Op::kMultiply && scale > kDecimalDigits)
    typer.Fail(at, ErrorCode::kArithmetic,
               fmt::format("this product has {} digits after the point, and a decimal has at most "
                           "{}; round a factor, or cast one to float",
                           scale, kDecimalDigits));
  const Type type = op == Op::kMultiply && !are_ints ? DecimalType(scale) : typer.Unify(both, "");
  return typer.Apply(op, type, std::move(both), at);
}

Expr Shifted(Typer& typer, Expr moment, Expr interval, std::size_t at) {
  typer.Widen(moment, Type::kTimestamp);
  if (!IsZero(typer, interval.arguments[0]))
    moment = Scalar(typer, "#plus_months",
                    Operands(std::move(moment), std::move(interval.arguments[0])), at);
  return typer.Apply(Op::kAdd, Type::kTimestamp,
                     Operands(std::move(moment), std::move(interval.arguments[1])), at);
}

/// The interval comes first, unless both are one.
std::optional<Expr> OnInterval(Typer& typer, Op op, Expr left, Expr right, std::size_t at) {
  std::vector<Expr>& parts = left.arguments;
  if (right.type == kIntervalType && op <= Op::kSubtract) {
    for (std::size_t i = 0; i < parts.size(); ++i)
      parts[i] = OnNumbers(typer, op, std::move(parts[i]), std::move(right.arguments[i]), at);
  } else if (op == Op::kMultiply && right.type == Type::kInt) {
    for (Expr& part : parts) {
      if (!IsZero(typer, part)) part = OnNumbers(typer, op, std::move(part), right, at);
    }
  } else if (op >= Op::kMultiply && IsNumeric(right.type) && IsZero(typer, parts[0])) {
    parts[1] = typer.Cast(
        OnNumbers(typer, op, std::move(parts[1]), typer.AsFloat(std::move(right), ""), at),
        Type::kInt, at);
  } else {
    return std::nullopt;
  }
  return left;
}

std::optional<Expr> OnMoment(Typer& typer, Op op, Expr left, Expr right, std::size_t at) {
  if (op > Op::kSubtract) return std::nullopt;
  if (typer.IsUntyped(right) && op == Op::kSubtract && left.type == Type::kDate)
    typer.Adapt(right, Type::kDate);
  if (typer.IsUntyped(right)) right = IntervalFrom(typer, std::move(right), "second", at);
  if (right.type == kIntervalType)
    return Shifted(typer, std::move(left),
                   op == Op::kAdd ? std::move(right) : Negated(typer, std::move(right), at), at);
  if (left.type == Type::kDate && right.type == Type::kInt)
    return typer.Apply(op, Type::kDate, Operands(std::move(left), std::move(right)), at);
  typer.Adapt(right, left.type);
  if (op == Op::kAdd || !IsTemporal(right.type)) return std::nullopt;
  std::vector<Expr> both = Operands(std::move(left), std::move(right));
  const Type type = typer.Unify(both, "");
  Expr difference = typer.Apply(op, Type::kInt, std::move(both), at);
  return type == Type::kDate
             ? difference
             : IntervalExpr(typer.Literal(std::int64_t{0}, at), std::move(difference), at);
}

Type TypeOfLetter(char letter) {
  return static_cast<Type>(std::string_view("iftbds").find(letter));
}

}  // namespace

Expr Arithmetic(Typer& typer, Op op, Expr left, Expr right, std::size_t at) {
  const auto rank = [](Type type) {
    return IsTemporal(type) ? 2 : (type == kIntervalType ? 1 : 0);
  };
  for (Expr* side : {&left, &right}) {
    if (typer.LiteralOf(*side) == nullptr && IsTemporal(typer.SpelledType(*side)))
      typer.Adapt(*side, typer.SpelledType(*side));
  }
  if (op == Op::kSubtract && IsTemporal(right.type)) typer.Adapt(left, right.type);
  const std::string types = fmt::format("{} and {}", Name(left.type), Name(right.type));
  if (rank(right.type) > rank(left.type) && (op == Op::kAdd || op == Op::kMultiply))
    std::swap(left, right);
  if (rank(left.type) + rank(right.type) == 0) {
    if (IsNumeric(left.type) || IsNumeric(right.type)) typer.AdaptToEachOther(left, right);
    return OnNumbers(typer, op, std::move(left), std::move(right), at);
  }
  std::optional<Expr> result;
  if (rank(left.type) > 0)
    result = (IsTemporal(left.type) ? OnMoment : OnInterval)(typer, op, std::move(left),
                                                             std::move(right), at);
  if (!result)
    typer.Fail(at, errors::kWrongArguments,
               fmt::format("{} is not supported between {}", Quoted(SymbolOf(op)), types));
  return *std::move(result);
}

Expr Negated(Typer& typer, Expr operand, std::size_t at) {
  if (operand.type == kIntervalType) {
    for (Expr& part : operand.arguments) part = Negated(typer, std::move(part), at);
    return operand;
  }
  if (typer.IsUntyped(operand)) typer.Adapt(operand, Type::kDecimal);
  if (!IsExactNumber(operand.type))
    operand = typer.AsFloat(std::move(operand), "the argument of '-'");
  const Type type = operand.type;
  return typer.Apply(Op::kNegate, type, Operands(std::move(operand)), at);
}

Expr IntervalFrom(Typer& typer, Expr text, const std::string& unit, std::size_t at) {
  if (text.type == kIntervalType) return text;
  const std::vector<Expr> arguments =
      Operands(typer.As(Type::kText, std::move(text), "what is cast to an interval"),
               typer.Literal(unit, at));
  return IntervalExpr(Scalar(typer, "#months", arguments, at),
                      Scalar(typer, "#microseconds", arguments, at), at);
}

Expr Age(Typer& typer, const std::vector<Expr>& moments, std::size_t at) {
  Expr months = Scalar(typer, "#age", moments, at);
  return IntervalExpr(std::move(months), Scalar(typer, "#age_rest", moments, at), at);
}

Type FitArguments(Typer& typer, std::string_view name, std::string_view types,
                  std::vector<Expr>& arguments, std::size_t at) {
  name.remove_prefix(name.starts_with('#') ? 1 : 0);
  for (std::size_t i = 0; i < arguments.size(); ++i) {
    const Type type = TypeOfLetter(types[i]);
    Expr& argument = arguments[i];
    if (type == Type::kFloat)
      argument = typer.AsFloat(std::move(argument), "the argument of " + Quoted(name));
    if (type == Type::kInt && argument.type == Type::kDecimal)
      argument = typer.Cast(argument, type, at);
    if (typer.Widen(argument, type)) continue;
    const std::string_view wanted =
        type == Type::kInt ? "an int" : (IsTemporal(type) ? "a date or a timestamp" : Name(type));
    typer.Fail(arguments.size() == 1 ? at : argument.at, errors::kWrongArguments,
               type == Type::kText && IsNumeric(argument.type)
                   ? fmt::format("{} takes text, not a number", name)
                   : fmt::format("{} takes {} here, not {}", name, wanted, Name(argument.type)));
  }
  return TypeOfLetter(types.back());
}

std::optional<Expr> CallScalar(Typer& typer, std::string_view name, std::vector<Expr> arguments,
                               std::size_t at) {
  const std::span<const ScalarFunction> all = ScalarFunctions();
  const auto found = std::ranges::find_if(all, [&](const ScalarFunction& own) {
    return own.name == name && own.types.size() == arguments.size() + 1;
  });
  if (found == all.end()) return std::nullopt;
  const Type type = FitArguments(typer, name, found->types, arguments, at);
  return typer.Apply(Op::kScalar, type, std::move(arguments), at,
                     static_cast<std::uint32_t>(found - all.begin()));
}

Expr Scalar(Typer& typer, std::string_view name, std::vector<Expr> arguments, std::size_t at) {
  std::optional<Expr> call = CallScalar(typer, name, std::move(arguments), at);
  if (!call) throw InternalError("no such scalar function");
  return *std::move(call);
}

}  // namespace mvdb
