#include "query/typing/functions.h"

#include <fmt/core.h>

#include <array>
#include <utility>

#include "base/text/text.h"
#include "base/types/calendar.h"
#include "query/expressions/scalar_functions.h"
#include "query/typing/operators.h"

namespace mvdb {
namespace {

struct Function;

struct Call {
  Typer* typer;
  const Function* function;
  std::vector<Expr> arguments;
  std::size_t at;

  Expr Take(std::size_t i) { return std::move(arguments[i]); }
  Expr Int(std::int64_t value) const { return typer->Literal(value, at); }
  Expr Text(std::string value) const { return typer->Literal(std::move(value), at); }
  template <typename... Operand>
  Expr Apply(Op op, Type type, Operand... operands) const {
    return typer->Apply(op, type, Operands(std::move(operands)...), at);
  }
};

enum Dialects : std::uint8_t { kInRules = 1, kInSql = 2, kInBoth = 3 };
constexpr std::size_t kAnyArity = ~std::size_t{0};

struct Function {
  std::string_view name;
  Dialects dialects;
  std::size_t arity;
  Expr (*check)(Call&);
  Op op = Op::kSlot;
  /// For WithFixedTypes, as a ScalarFunction has them.
  std::string_view types;
  Rounding rounding = Rounding::kHalfAway;
};

Expr WithFixedTypes(Call& call) {
  const Type type =
      FitArguments(*call.typer, call.function->name, call.function->types, call.arguments, call.at);
  return call.typer->Apply(call.function->op, type, std::move(call.arguments), call.at);
}

Expr Infix(Call& call) {
  return Arithmetic(*call.typer, call.function->op, call.Take(0), call.Take(1), call.at);
}
Expr Negation(Call& call) {
  return Negated(*call.typer, call.Take(0), call.at);
}

Type UnifyNumbers(Call& call) {
  const auto is_number = [](const Expr& own) { return IsNumeric(own.type); };
  if (std::ranges::none_of(call.arguments, is_number))
    call.typer->Adapt(call.arguments[0], Type::kDecimal);
  for (Expr& argument : call.arguments) {
    if (!is_number(argument) && !call.typer->IsUntyped(argument))
      argument = call.typer->AsFloat(argument, "the argument of " + Quoted(call.function->name));
  }
  return call.typer->Unify(call.arguments, "");
}

/// The result has the arguments' type.
Expr KeepingType(Call& call) {
  const bool are_moments =
      call.arguments.size() > 1 && std::ranges::any_of(call.arguments, IsTemporal, &Expr::type);
  const Type type =
      are_moments ? call.typer->Unify(call.arguments, "the arguments") : UnifyNumbers(call);
  return call.typer->Apply(call.function->op, type, std::move(call.arguments), call.at);
}

Expr OfAnyType(Call& call) {
  const Type type =
      call.typer->Unify(call.arguments, fmt::format("the arguments of {}", call.function->name));
  return call.typer->Apply(call.function->op, type, std::move(call.arguments), call.at,
                           call.function->name == "greatest" ? 1 : 0);
}

Expr Remainder(Call& call) {
  const Type type = UnifyNumbers(call);
  if (type == Type::kFloat)
    return Scalar(*call.typer, "#remainder", std::move(call.arguments), call.at);
  return call.typer->Apply(Op::kRemainder, type, std::move(call.arguments), call.at);
}

Expr WholeQuotient(Call& call) {
  if (UnifyNumbers(call) != Type::kFloat)
    return call.typer->Apply(Op::kTruncatedQuotient, Type::kDecimal, std::move(call.arguments),
                             call.at);
  return Scalar(*call.typer, "#trunc",
                Operands(call.Apply(Op::kDivide, Type::kFloat, call.Take(0), call.Take(1))),
                call.at);
}

Expr Sign(Call& call) {
  UnifyNumbers(call);
  const auto is = [&](Comparator comparator) {
    return call.typer->Cast(call.typer->Test(comparator, call.arguments[0], call.Int(0), call.at),
                            Type::kInt, call.at);
  };
  return call.Apply(Op::kSubtract, Type::kDecimal, is(Comparator::kGreater), is(Comparator::kLess));
}

Expr RoundedToInt(Call& call) {
  if (IsDecimal(UnifyNumbers(call)))
    return call.typer->Cast(call.Take(0), Type::kInt, call.at, call.function->rounding);
  return call.Apply(call.function->op, Type::kInt, call.Take(0));
}

/// `types` names the ScalarFunction for a float.
Expr RoundedWhole(Call& call) {
  if (UnifyNumbers(call) != Type::kFloat)
    return call.typer->Cast(call.Take(0), Type::kDecimal, call.at, call.function->rounding);
  const bool is_even =
      call.function->types == "#round" && call.arguments[0].origin != Origin::kNumeric;
  return Scalar(*call.typer, is_even ? "#rint" : call.function->types, std::move(call.arguments),
                call.at);
}

Expr RoundedToDigits(Call& call) {
  Typer& typer = *call.typer;
  Expr digits = typer.As(Type::kInt, call.Take(1), "the number of digits");
  call.arguments.pop_back();
  UnifyNumbers(call);
  const auto* scale = std::get_if<std::int64_t>(typer.LiteralOf(digits));
  if (scale != nullptr && *scale >= 0 &&
      *scale <= (call.arguments[0].type == Type::kFloat ? kDecimalDigits / 2 : kDecimalDigits))
    return typer.Cast(call.Take(0), DecimalType(static_cast<int>(*scale)), call.at,
                      call.function->rounding);
  return Scalar(typer, "#round",
                Operands(call.Take(0), std::move(digits),
                         call.Int(static_cast<int>(call.function->rounding))),
                call.at);
}

/// In a rule an int and a float are spelled as in its results.
Expr Concatenation(Call& call) {
  for (Expr& argument : call.arguments) {
    call.typer->Adapt(argument, Type::kText);
    if (call.typer->is_sql() || argument.type > Type::kText)
      argument = call.typer->Cast(argument, Type::kText, argument.at);
  }
  return call.typer->Apply(Op::kConcat, Type::kText, std::move(call.arguments), call.at);
}

/// Missing texts are left out. Each gets the separator before it, and the first separator is cut
/// off.
Expr JoinedTexts(Call& call) {
  Typer& typer = *call.typer;
  const bool has_separator = call.function->name == "concat_ws";
  const Expr separator =
      has_separator ? typer.As(Type::kText, call.Take(0), "the separator") : call.Text("");
  std::vector<Expr> pieces{call.Text("")};
  for (const Expr& argument : std::span(call.arguments).subspan(has_separator ? 1 : 0)) {
    Expr text = typer.Cast(argument, Type::kText, argument.at);
    if (argument.type == Type::kBool)
      text = Scalar(typer, "left", Operands(std::move(text), call.Int(1)), call.at);
    if (has_separator) text = call.Apply(Op::kConcat, Type::kText, separator, std::move(text));
    pieces.push_back(call.Apply(Op::kCoalesce, Type::kText, std::move(text), call.Text("")));
  }
  Expr joined = typer.Apply(Op::kConcat, Type::kText, std::move(pieces), call.at);
  if (!has_separator) return joined;
  return call.Apply(Op::kSubstring, Type::kText, std::move(joined),
                    call.Apply(Op::kAdd, Type::kInt, call.Apply(Op::kLength, Type::kInt, separator),
                               call.Int(1)));
}

/// `types` has the letter of the result.
Expr Conversion(Call& call) {
  const Type from = call.arguments[0].type;
  if (call.function->op == Op::kCast)
    return call.typer->Cast(call.Take(0),
                            call.function->types == "d" ? Type::kDate : Type::kTimestamp, call.at);
  if (call.function->op == Op::kParseFloat && from != Type::kText)
    return call.typer->AsFloat(call.Take(0), "the argument of 'float'");
  return from == Type::kBool ? call.typer->Cast(call.Take(0), Type::kInt, call.at)
                             : WithFixedTypes(call);
}

Expr ToDecimalOfScale(Call& call) {
  const auto* scale = std::get_if<std::int64_t>(call.typer->LiteralOf(call.arguments[1]));
  if (scale == nullptr || *scale < 0 || *scale > kDecimalDigits)
    call.typer->Fail(call.arguments[1].at, ErrorCode::kType,
                     "the scale of a decimal is a literal from 0 to 18");
  return call.typer->Cast(call.Take(0), DecimalType(static_cast<int>(*scale)), call.at);
}

Expr SpelledInterval(Call& call) {
  return IntervalFrom(*call.typer, call.Take(0), "second", call.at);
}
Expr Now(Call& call) {
  return call.typer->Now(call.at);
}

/// Of one moment, it is its age today.
Expr AgeOf(Call& call) {
  if (call.arguments.size() == 1)
    call.arguments.insert(call.arguments.begin(),
                          call.typer->Cast(Now(call), Type::kDate, call.at));
  return Age(*call.typer, call.arguments, call.at);
}

/// Seconds and the epoch come in microseconds, as they do from `#field`.
Expr FieldOfInterval(Call& call, const std::string& field, const Expr& interval) {
  const auto part = [&](const Expr& whole, Datum unit, Datum cycle) {
    Expr count = call.Apply(Op::kTruncatedQuotient, Type::kInt, whole, call.Int(unit));
    return cycle == 0 ? count
                      : call.Apply(Op::kRemainder, Type::kInt, std::move(count), call.Int(cycle));
  };
  const Expr& months = interval.arguments[0];
  const Expr& micros = interval.arguments[1];
  if (field == "year" || field == "month")
    return field == "year" ? part(months, 12, 0) : part(months, 1, 12);
  if (field == "day") return part(micros, kMicrosPerDay, 0);
  if (field == "hour") return part(micros, kMicrosPerHour, 24);
  if (field == "minute") return part(micros, kMicrosPerMinute, 60);
  if (field == "second") return part(micros, 1, kMicrosPerMinute);
  if (field != "epoch")
    call.typer->Fail(call.at, ErrorCode::kType,
                     "the field " + Quoted(field) + " of an interval is not supported");
  const auto times = [&](Expr count, Datum each) {
    return call.Apply(Op::kMultiply, Type::kInt, std::move(count), call.Int(each));
  };
  return call.Apply(
      Op::kAdd, Type::kInt,
      call.Apply(Op::kAdd, Type::kInt, times(part(months, 12, 0), 8766 * kMicrosPerHour),
                 times(part(months, 1, 12), 30 * kMicrosPerDay)),
      micros);
}

/// The field is the first of two arguments, or else the function's name.
Expr Field(Call& call) {
  Typer& typer = *call.typer;
  const Expr named =
      call.arguments.size() == 1 ? call.Text(std::string(call.function->name)) : call.Take(0);
  const auto* spelling = std::get_if<std::string>(typer.LiteralOf(named));
  if (spelling == nullptr)
    typer.Fail(named.at, ErrorCode::kType, "the field must be a literal text, such as 'year'");
  const std::string field =
      std::get<std::string>(std::ranges::find(ScalarFunctions(), "#unit", &ScalarFunction::name)
                                ->apply({std::array{Value(*spelling)}}));
  Expr& from = call.arguments.back();
  const bool is_date = from.type == Type::kDate;
  Expr cell = from.type == kIntervalType
                  ? FieldOfInterval(call, field, from)
                  : Scalar(typer, "#field",
                           Operands(call.Text(field), typer.As(Type::kTimestamp, std::move(from),
                                                               "what a field is taken from")),
                           call.at);
  const int scale = field == "second" || field == "epoch" ? 6 : (field == "millisecond" ? 3 : 0);
  if (scale == 0 && !typer.is_sql()) return cell;
  Expr number = call.Apply(Op::kAdd, DecimalType(scale), std::move(cell), call.Int(0));
  if (is_date) number = typer.Cast(std::move(number), Type::kDecimal, call.at);
  if (call.function->name != "date_part" || !typer.is_sql()) return number;
  number = typer.AsFloat(std::move(number), "");
  number.origin = Origin::kUsual;
  return number;
}

constexpr auto kFunctions = std::to_array<Function>({
    {"+", kInBoth, 2, Infix, Op::kAdd},
    {"-", kInBoth, 2, Infix, Op::kSubtract},
    {"-", kInBoth, 1, Negation},
    {"*", kInBoth, 2, Infix, Op::kMultiply},
    {"/", kInBoth, 2, Infix, Op::kDivide},
    {"%", kInSql, 2, Remainder},
    {"^", kInSql, 2, WithFixedTypes, Op::kPow, "fff"},
    {"||", kInSql, 2, Concatenation},
    {"exp", kInBoth, 1, WithFixedTypes, Op::kExp, "ff"},
    {"log", kInRules, 1, WithFixedTypes, Op::kLog, "ff"},
    {"log10", kInRules, 1, WithFixedTypes, Op::kLog10, "ff"},
    {"sqrt", kInBoth, 1, WithFixedTypes, Op::kSqrt, "ff"},
    {"pow", kInBoth, 2, WithFixedTypes, Op::kPow, "fff"},
    {"power", kInSql, 2, WithFixedTypes, Op::kPow, "fff"},
    {"abs", kInBoth, 1, KeepingType, Op::kAbs},
    {"sign", kInSql, 1, Sign},
    {"floor", kInRules, 1, RoundedToInt, Op::kFloor, "", Rounding::kDown},
    {"ceil", kInRules, 1, RoundedToInt, Op::kCeil, "", Rounding::kUp},
    {"round", kInRules, 1, RoundedToInt, Op::kRound},
    {"floor", kInSql, 1, RoundedWhole, {}, "#floor", Rounding::kDown},
    {"ceil", kInSql, 1, RoundedWhole, {}, "#ceil", Rounding::kUp},
    {"ceiling", kInSql, 1, RoundedWhole, {}, "#ceil", Rounding::kUp},
    {"round", kInSql, 1, RoundedWhole, {}, "#round"},
    {"trunc", kInSql, 1, RoundedWhole, {}, "#trunc", Rounding::kTowardZero},
    {"round", kInSql, 2, RoundedToDigits},
    {"trunc", kInSql, 2, RoundedToDigits, {}, "", Rounding::kTowardZero},
    {"round_even", kInRules, 2, WithFixedTypes, Op::kRoundEven, "fff"},
    {"least", kInRules, 2, KeepingType, Op::kLeast},
    {"greatest", kInRules, 2, KeepingType, Op::kGreatest},
    {"least", kInSql, kAnyArity, OfAnyType, Op::kExtreme},
    {"greatest", kInSql, kAnyArity, OfAnyType, Op::kExtreme},
    {"coalesce", kInBoth, kAnyArity, OfAnyType, Op::kCoalesce},
    {"mod", kInRules, 2, WithFixedTypes, Op::kModulo, "iii"},
    {"div", kInRules, 2, WithFixedTypes, Op::kQuotient, "iii"},
    {"mod", kInSql, 2, Remainder},
    {"div", kInSql, 2, WholeQuotient},
    {"lower", kInBoth, 1, WithFixedTypes, Op::kLower, "tt"},
    {"upper", kInBoth, 1, WithFixedTypes, Op::kUpper, "tt"},
    {"length", kInBoth, 1, WithFixedTypes, Op::kLength, "ti"},
    {"char_length", kInSql, 1, WithFixedTypes, Op::kLength, "ti"},
    {"character_length", kInSql, 1, WithFixedTypes, Op::kLength, "ti"},
    {"host", kInRules, 1, WithFixedTypes, Op::kHost, "tt"},
    {"concat", kInRules, kAnyArity, Concatenation},
    {"concat", kInSql, kAnyArity, JoinedTexts},
    {"concat_ws", kInSql, kAnyArity, JoinedTexts},
    {"text", kInBoth, 1, Concatenation},
    {"substr", kInBoth, 3, WithFixedTypes, Op::kSubstring, "tiit"},
    {"substr", kInBoth, 2, WithFixedTypes, Op::kSubstring, "tit"},
    {"substring", kInSql, 3, WithFixedTypes, Op::kSubstring, "tiit"},
    {"substring", kInSql, 2, WithFixedTypes, Op::kSubstring, "tit"},
    {"replace", kInBoth, 3, WithFixedTypes, Op::kReplace, "tttt"},
    {"trim", kInRules, 1, WithFixedTypes, Op::kTrim, "tt"},
    {"split_part", kInBoth, 3, WithFixedTypes, Op::kSplitPart, "ttit"},
    {"position", kInBoth, 2, WithFixedTypes, Op::kPosition, "tti"},
    {"strpos", kInSql, 2, WithFixedTypes, Op::kPosition, "tti"},
    {"int", kInRules, 1, Conversion, Op::kParseInt, "ti"},
    {"float", kInRules, 1, Conversion, Op::kParseFloat, "tf"},
    {"date", kInBoth, 1, Conversion, Op::kCast, "d"},
    {"timestamp", kInRules, 1, Conversion, Op::kCast, "s"},
    {"decimal", kInRules, 2, ToDecimalOfScale},
    {"interval", kInRules, 1, SpelledInterval},
    {"now", kInSql, 0, Now},
    {"age", kInSql, 1, AgeOf},
    {"age", kInBoth, 2, AgeOf},
    {"extract", kInBoth, 2, Field},
    {"date_part", kInBoth, 2, Field},
    {"year", kInRules, 1, Field},
    {"month", kInRules, 1, Field},
    {"day", kInRules, 1, Field},
    {"hour", kInRules, 1, Field},
    {"minute", kInRules, 1, Field},
    {"second", kInRules, 1, Field},
});

bool IsIn(const Function& function, const Typer& typer) {
  return (function.dialects & (typer.is_sql() ? kInSql : kInRules)) != 0;
}

/// Rules keep to the functions that have a derivative, and those on dates.
std::span<const ScalarFunction> ScalarsOf(const Typer& typer) {
  return typer.is_sql() ? ScalarFunctions() : DateFunctions();
}

}  // namespace

std::optional<Expr> CallFunction(Typer& typer, const std::string& name, std::vector<Expr> arguments,
                                 std::size_t at) {
  std::optional<std::size_t> arity;
  for (const Function& function : kFunctions) {
    if (function.name != name || !IsIn(function, typer)) continue;
    arity = function.arity;
    if (function.arity != arguments.size() && (function.arity != kAnyArity || arguments.empty()))
      continue;
    Call call{&typer, &function, std::move(arguments), at};
    return function.check(call);
  }
  for (const ScalarFunction& function : ScalarsOf(typer)) {
    if (function.name != name || name.starts_with('#')) continue;
    arity = function.types.size() - 1;
    if (arity == arguments.size()) return CallScalar(typer, name, std::move(arguments), at);
  }
  if (!arity) return std::nullopt;
  typer.Fail(at, errors::kWrongArguments,
             fmt::format("{} takes {}, not {}", name,
                         arity == kAnyArity ? "some arguments" : Counted(*arity, "argument"),
                         arguments.size()));
}

std::vector<std::string> FunctionNames(const Typer& typer) {
  std::vector<std::string> names{"count", "min", "max", "sum", "avg"};
  for (const Function& function : kFunctions) {
    if (IsIn(function, typer)) names.emplace_back(function.name);
  }
  for (const ScalarFunction& function : ScalarsOf(typer)) {
    if (!function.name.starts_with('#')) names.emplace_back(function.name);
  }
  return names;
}

Expr TypedAggregate(Typer& typer, Op op, std::string_view name, Expr argument, std::size_t at) {
  typer.RequireCell(argument);
  if (op >= Op::kSum && !IsNumeric(argument.type))
    typer.Fail(at, errors::kWrongArguments,
               fmt::format("{} takes a number, and this is {}", name, Name(argument.type)));
  if (op == Op::kVariance) argument = typer.AsFloat(std::move(argument), "");
  Expr aggregate{op,
                 op == Op::kCount ? Type::kInt : (op >= Op::kAvg ? Type::kFloat : argument.type),
                 op >= Op::kSum ? kOverBindings : 0, at};
  if (aggregate.type == Type::kFloat || op == Op::kMin || op == Op::kMax)
    aggregate.origin = CommonOrigin({&argument, 1}, aggregate.type);
  if (op == Op::kSum && typer.is_sql() && argument.type == Type::kInt &&
      argument.origin != Origin::kInteger)
    aggregate.type = Type::kDecimal;
  aggregate.arguments.push_back(std::move(argument));
  return aggregate;
}

}  // namespace mvdb
