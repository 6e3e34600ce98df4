#include "query/typing/typer.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/text/text.h"
#include "base/types/array_text.h"
#include "base/types/calendar.h"
#include "query/expressions/expression.h"
#include "query/typing/parameters.h"

namespace mvdb {
namespace {

/// The few texts of one expression.
class ScratchTexts final : public Texts {
 public:
  std::string_view Text(Datum id) override { return texts_[static_cast<std::size_t>(id)]; }
  Datum Intern(std::string_view text) override {
    const auto [entry, is_new] = ids_.try_emplace(std::string(text), std::ssize(texts_));
    if (is_new) texts_.emplace_back(entry->first);
    return entry->second;
  }

 private:
  std::map<std::string, Datum> ids_;
  std::vector<std::string_view> texts_;
};

Value GuessValue(const std::string& spelling) {
  if (const auto integer = ParseNumber<std::int64_t>(Trim(spelling))) return *integer;
  const auto number = ParseNumber<double>(Trim(spelling));
  if (number && !std::isnan(*number)) return *number;
  return spelling;
}

/// The type that holds the values of both, if any does.
std::optional<Type> Wider(Type a, Type b) {
  if (a == b) return a;
  if (IsTemporal(a) && IsTemporal(b)) return Type::kTimestamp;
  if (!IsNumeric(a) || !IsNumeric(b)) return std::nullopt;
  return a == Type::kFloat || b == Type::kFloat ? Type::kFloat : std::max(a, b);
}

bool CanCast(Type from, Type to) {
  return from == Type::kText || to == Type::kText || Wider(from, to) ||
         (std::min(from, to) == Type::kInt && std::max(from, to) == Type::kBool);
}

}  // namespace

Origin CommonOrigin(std::span<const Expr> operands, Type type) {
  const Origin rare = type == Type::kFloat ? Origin::kNumeric : Origin::kInteger;
  const bool all_have = std::ranges::all_of(
      operands, [&](const Expr& own) { return own.type != type || own.origin == rare; });
  return (type == Type::kInt || type == Type::kFloat) && all_have ? rare : Origin::kUsual;
}

void Typer::Fail(std::size_t at, ErrorKind kind, const std::string& cause) const {
  throw program_->source.ErrorAt(at, kind, cause);
}

Expr Typer::Literal(Value value, std::size_t at) {
  const Type type = std::holds_alternative<std::int64_t>(value)
                        ? Type::kInt
                        : (std::holds_alternative<double>(value) ? Type::kFloat : Type::kText);
  return Literal(std::move(value), type, at);
}

Expr Typer::Literal(Value cell, Type type, std::size_t at) {
  Expr literal{Op::kConstant, type, static_cast<std::uint32_t>(program_->constants.size()), at};
  const auto* integer =
      std::get_if<std::int64_t>(&program_->constants.emplace_back(std::move(cell)));
  if (type == Type::kInt && (integer == nullptr || *integer == static_cast<std::int32_t>(*integer)))
    literal.origin = Origin::kInteger;
  return literal;
}

std::optional<Expr> Typer::Number(std::string_view spelling, std::size_t at) {
  if (const auto integer = ParseNumber<std::int64_t>(spelling); integer && *integer != kMissing)
    return Literal(*integer, at);
  const std::optional<Digits> digits = Digits::Of(spelling);
  if (!digits) return std::nullopt;
  for (const int scale : {std::max(0, -digits->exponent), digits->least_scale()}) {
    const std::optional<Datum> units =
        scale <= kDecimalDigits ? digits->Units(scale) : std::nullopt;
    if (units && IsInRange(*units, Type::kDecimal)) return Literal(*units, DecimalType(scale), at);
  }
  const std::optional<double> number = ParseNumber<double>(spelling);
  if (!number) return std::nullopt;
  Expr literal = Literal(*number, at);
  literal.origin = Origin::kNumeric;
  return literal;
}

Expr Typer::Float(double value, std::string spelling, std::size_t at) {
  Expr literal = Literal(value, at);
  digits_[literal.index] = std::move(spelling);
  return literal;
}

Expr Typer::Parameter(const std::string& name, std::size_t at) {
  if (parameters_.typed == nullptr)
    Fail(at, ErrorCode::kInvalidRule,
         "a model cannot have parameters; only a query can. A number to learn is a 'param'");
  if (const auto found = parameters_.typed->find(name);
      found != parameters_.typed->end() || parameters_.may_be_absent) {
    const bool is_given = found != parameters_.typed->end();
    if (is_given && std::holds_alternative<Missing>(found->second) && !is_sql())
      Fail(at, ErrorCode::kType, "the parameter $" + name + " is null; give a number or text");
    Expr constant = Literal(is_given ? found->second : Value(), at);
    program_->parameters.push_back({name, constant.index, {}, at});
    if (const auto type = parameters_.types->find(name); type != parameters_.types->end())
      constant = ParameterAs(type->second, constant);
    constant.origin = Origin::kUsual;
    return constant;
  }
  if (const auto found = parameters_.untyped->find(name); found != parameters_.untyped->end()) {
    const std::optional<Expr> number =
        is_sql() ? Number(std::string(Trim(found->second)), at) : std::nullopt;
    Expr constant = number ? *number : Literal(GuessValue(found->second), at);
    untyped_[constant.index] = digits_[constant.index] = found->second;
    return constant;
  }
  std::vector<std::string> given;
  for (const auto& [own, value] : *parameters_.typed) given.push_back(own);
  for (const auto& [own, value] : *parameters_.untyped) given.push_back(own);
  Fail(at, errors::kUnknownParameter,
       "the parameter $" + name + " has no value" + DidYouMean(name, given));
}

std::map<std::string, std::string> Typer::SessionSettings() {
  program_->is_reusable = false;
  return parameters_.session != nullptr ? *parameters_.session
                                        : std::map<std::string, std::string>();
}

std::optional<std::vector<Expr>> Typer::ItemsOf(const Expr& array, Type item_type) {
  if (!IsUntyped(array)) return std::nullopt;
  std::optional<Type> declared;
  if (const std::string* name = ParameterOf(array)) {
    if (const auto type = parameters_.types->find(*name + "[]"); type != parameters_.types->end())
      declared = type->second;
    program_->lists[*name] = item_type;
    program_->is_reusable = false;
  }
  const auto* text = std::get_if<std::string>(&program_->constants[array.index]);
  if (text == nullptr) return Operands(Literal({}, array.at));
  const std::optional<std::vector<Value>> values = ParseArray(*text);
  if (!values)
    Fail(array.at, {ErrorCode::kType, "22P02"}, Quoted(*text) + " is not an array such as '{1,2}'");
  std::vector<Expr> items;
  for (const Value& value : *values) {
    Expr& item = items.emplace_back(Literal(value, array.at));
    if (declared) Adapt(item, *declared);
  }
  return items;
}

Expr Typer::Now(std::size_t at) {
  Expr now = Literal({}, Type::kTimestamp, at);
  program_->parameters.push_back({std::string(kNowParameter), now.index});
  return now;
}

const std::string* Typer::ParameterOf(const Expr& expr) const {
  const auto found = std::ranges::lower_bound(program_->parameters, expr.index, {},
                                              &Program::ParameterUse::constant);
  return found != program_->parameters.end() && found->constant == expr.index ? &found->name
                                                                              : nullptr;
}

bool Typer::IsAbsentParameter(const Expr& expr) const {
  const std::string* name =
      parameters_.may_be_absent && expr.op == Op::kConstant ? ParameterOf(expr) : nullptr;
  return name != nullptr && expr.type == Type::kText && !parameters_.typed->contains(*name);
}

const Value* Typer::LiteralOf(const Expr& expr) const {
  return expr.op == Op::kConstant && ParameterOf(expr) == nullptr ? &program_->constants[expr.index]
                                                                  : nullptr;
}

bool Typer::AreSame(const Expr& a, const Expr& b) const {
  if (a.op != b.op || a.type != b.type) return false;
  if (a.op != Op::kConstant)
    return a.index == b.index &&
           std::ranges::equal(a.arguments, b.arguments, std::bind_front(&Typer::AreSame, this));
  const std::string* one = ParameterOf(a);
  const std::string* other = ParameterOf(b);
  if (one != nullptr || other != nullptr)
    return one != nullptr && other != nullptr && *one == *other;
  return program_->constants[a.index] == program_->constants[b.index];
}

std::optional<Expr> Typer::Folded(const Expr& expr, std::string* fault) {
  if (!std::ranges::all_of(expr.arguments,
                           [&](const Expr& own) { return LiteralOf(own) != nullptr; }))
    return std::nullopt;
  ScratchTexts texts;
  std::vector<Datum> constants;
  Expr own = expr;
  for (Expr& argument : own.arguments) {
    constants.push_back(ToDatum(*LiteralOf(argument), texts));
    argument.index = static_cast<std::uint32_t>(constants.size() - 1);
  }
  const EvalContext context{.program = program_, .constants = constants, .texts = &texts};
  ExpressionEvaluator evaluator(context);
  const Datum cell = evaluator.Evaluate(own, {}, 0);
  if (evaluator.has_failures()) {
    if (fault != nullptr) *fault = Describe(evaluator.TakeFailures()[0].fault, own);
    return std::nullopt;
  }
  Expr literal = Literal(ToValue(cell, IsIntegral(expr.type) ? Type::kInt : expr.type, texts),
                         expr.type, expr.at);
  literal.origin = expr.origin;
  return literal;
}

Expr Typer::Apply(Op op, Type type, std::vector<Expr> arguments, std::size_t at,
                  std::uint32_t index) {
  Expr expr{op, type, index, at, std::move(arguments)};
  expr.origin = CommonOrigin(expr.arguments, type);
  std::optional<Expr> folded = is_sql() && op != Op::kParam ? Folded(expr) : std::nullopt;
  return folded ? *std::move(folded) : expr;
}

/// A literal text that spells no such value is an error wherever it stands.
Expr Typer::Converted(Expr expr, Type type, std::size_t at, std::uint32_t how) {
  if (expr.type == type && how < 256) return expr;
  const bool is_plain = expr.type == Type::kInt && type == Type::kFloat;
  const Origin origin =
      IsExactNumber(expr.type) && type == Type::kFloat ? Origin::kNumeric : Origin::kUsual;
  Expr cast{is_plain ? Op::kToFloat : Op::kCast, type,  is_plain ? 0 : how, at,
            Operands(std::move(expr)),           origin};
  if (is_plain && !is_sql()) return cast;
  std::string fault;
  if (std::optional<Expr> folded = Folded(cast, &fault)) return *std::move(folded);
  const Expr& from = cast.arguments[0];
  if (fault.empty() || from.type != Type::kText) return cast;
  throw NoSuchValue(std::get<std::string>(*LiteralOf(from)), type, program_->source, from.at);
}

Type Typer::SpelledType(const Expr& expr) const {
  return expr.op == Op::kConstant && expr.type <= Type::kText
             ? SpelledTypeOf(program_->constants[expr.index]).value_or(expr.type)
             : expr.type;
}

/// A decimal has the scale of the parameter's present value. If that is no decimal, it is a float.
Expr Typer::ParameterAs(Type type, const Expr& parameter) {
  const std::string name = *ParameterOf(parameter);
  if (IsDecimal(type) && !std::holds_alternative<Missing>(program_->constants[parameter.index])) {
    type = SpelledType(parameter);
    if (!IsDecimal(type)) type = Type::kFloat;
  }
  if (type == parameter.type) return parameter;
  Expr constant = Literal({}, type, parameter.at);
  program_->parameters.push_back({name, constant.index, type, parameter.at});
  return constant;
}

/// Sums, differences and products of literals count as literals.
std::optional<Expr> Typer::AsDecimal(const Expr& expr) {
  if (expr.op == Op::kToFloat) return expr.arguments[0];
  if (expr.op == Op::kConstant) {
    std::optional<Expr> number;
    if (digits_.contains(expr.index)) number = Number(digits_[expr.index], expr.at);
    if (ParameterOf(expr) != nullptr) number = ParameterAs(Type::kDecimal, expr);
    return number && IsExactNumber(number->type) ? number : std::nullopt;
  }
  if (expr.op != Op::kAdd && expr.op != Op::kSubtract && expr.op != Op::kMultiply &&
      expr.op != Op::kNegate)
    return std::nullopt;
  Expr exact{expr.op, Type::kDecimal, 0, expr.at};
  int scale = 0;
  for (const Expr& argument : expr.arguments) {
    const std::optional<Expr> own = AsDecimal(argument);
    if (!own) return std::nullopt;
    scale += ScaleOf(exact.arguments.emplace_back(*own).type);
  }
  if (scale > kDecimalDigits) return std::nullopt;
  exact.type = expr.op == Op::kMultiply ? DecimalType(scale) : Unify(exact.arguments, "");
  return Folded(exact).value_or(exact);
}

bool Typer::IsUntyped(const Expr& expr) const {
  return is_sql() && expr.op == Op::kConstant && expr.type == Type::kText;
}

void Typer::Adapt(Expr& expr, Type type) {
  if (expr.type == type || type == kIntervalType) return;
  if (IsAbsentParameter(expr)) return void(expr = ParameterAs(type, expr));
  if (expr.op == Op::kConstant && untyped_.contains(expr.index) && !IsNumeric(type))
    expr = Literal(untyped_[expr.index], expr.at);
  if (IsDecimal(type) && expr.type == Type::kFloat && (!is_sql() || expr.op == Op::kConstant))
    expr = AsDecimal(expr).value_or(expr);
  const bool is_parameter = expr.op == Op::kConstant && ParameterOf(expr) != nullptr;
  if (is_parameter && expr.type == Type::kInt && type == Type::kBool)
    return void(expr = ParameterAs(type, expr));
  if (expr.op != Op::kConstant || expr.type != Type::kText) return;
  // PostgreSQL drops a literal's time of day where it meets a date. Nothing else loses it.
  if (type == Type::kDate && (is_parameter || !is_sql()) && SpelledType(expr) == Type::kTimestamp)
    type = Type::kTimestamp;
  const auto* text = std::get_if<std::string>(LiteralOf(expr));
  if (!is_sql() && IsNumeric(type) && !(is_parameter && IsDecimal(type))) return;
  if (is_parameter) return void(expr = ParameterAs(type, expr));
  std::optional<Expr> number =
      text != nullptr && IsDecimal(type) ? Number(Trim(*text), expr.at) : std::nullopt;
  const std::size_t at = expr.at;
  expr = number ? *std::move(number) : Converted(std::move(expr), type, at);
  if (text == nullptr && type == Type::kInt) expr.origin = Origin::kInteger;
}

void Typer::AdaptToEachOther(Expr& left, Expr& right) {
  const auto yields = [&](const Expr& expr) {
    return (IsUntyped(expr) && !untyped_.contains(expr.index)) || IsAbsentParameter(expr);
  };
  if (yields(left) || !yields(right)) Adapt(left, right.type);
  Adapt(right, left.type);
}

bool Typer::Widen(Expr& expr, Type type) {
  Adapt(expr, type);
  if (Wider(expr.type, type) != type) return false;
  const std::size_t at = expr.at;
  expr = Converted(std::move(expr), type, at);
  return true;
}

Expr Typer::As(Type type, Expr expr, std::string_view role) {
  if (Widen(expr, type)) return expr;
  const std::string wanted =
      type == Type::kFloat ? "a number" : fmt::format("of the type {}", Name(type));
  Fail(expr.at, ErrorCode::kType,
       fmt::format("{} must be {}, and this is {}", role, wanted, Name(expr.type)));
}

Type Typer::Unify(std::vector<Expr>& exprs, std::string_view role) {
  std::vector<Expr*> all;
  for (Expr& expr : exprs) all.push_back(&expr);
  return Unify(all, role);
}

Type Typer::Unify(std::span<Expr* const> exprs, std::string_view role) {
  const auto is_firm = [&](const Expr* expr) {
    return expr->op != Op::kConstant ||
           (expr->type != Type::kText && !untyped_.contains(expr->index));
  };
  const auto firm = std::ranges::find_if(exprs, is_firm);
  const auto decimal = std::ranges::find_if(exprs, IsDecimal, &Expr::type);
  const Type hint =
      (decimal != exprs.end() ? *decimal : (firm != exprs.end() ? *firm : exprs[0]))->type;
  Type type = hint;
  for (Expr* expr : exprs) {
    RequireCell(*expr);
    Adapt(*expr, hint);
    const std::optional<Type> wider = Wider(type, expr->type);
    if (!wider)
      Fail(expr->at, ErrorCode::kType,
           fmt::format("{} must have one type, and are {} and {}", role, Name(type),
                       Name(expr->type)));
    type = *wider;
  }
  for (Expr* expr : exprs) Widen(*expr, type);
  return type;
}

Expr Typer::Cast(Expr expr, Type type, std::size_t at, Rounding rounding, int digits) {
  RequireCell(expr);
  if (!IsNumeric(type) || IsAbsentParameter(expr)) Adapt(expr, type);
  if (!CanCast(expr.type, type))
    Fail(at, errors::kCannotCast, fmt::format("cannot cast {} to {}", Name(expr.type), Name(type)));
  return Converted(
      std::move(expr), type, at,
      static_cast<std::uint32_t>(rounding) + (256U * static_cast<std::uint32_t>(digits)));
}

void Typer::RequireCell(const Expr& expr) const {
  if (expr.type == kIntervalType)
    Fail(expr.at, ErrorCode::kType,
         "an interval is not supported here; add it to a date or a timestamp, compare it with "
         "another, or take its seconds with extract(epoch from ...)");
}

Expr Typer::Test(Comparator comparator, Expr left, Expr right, std::size_t at) {
  Condition test = Compare(comparator, std::move(left), std::move(right), at);
  return Apply(Op::kCompare, Type::kBool, Operands(std::move(test.left), std::move(test.right)), at,
               static_cast<std::uint32_t>(comparator));
}

Condition Typer::Compare(Comparator comparator, Expr left, Expr right, std::size_t at) {
  if (comparator >= Comparator::kLike) {
    if (!Widen(left, Type::kText) || !Widen(right, Type::kText))
      Fail(at, ErrorCode::kType, "like takes text on both sides");
    return {comparator, false, std::move(left), std::move(right)};
  }
  AdaptToEachOther(left, right);
  const std::optional<Type> type = Wider(left.type, right.type);
  if (!type)
    Fail(at, errors::kWrongArguments,
         fmt::format("cannot compare {} with {}", Name(left.type), Name(right.type)));
  for (Expr* side : {&left, &right}) {
    if (side->type == kIntervalType) {
      Expr days = Apply(Op::kMultiply, Type::kInt,
                        Operands(side->arguments[0], Literal(30 * kMicrosPerDay, at)), at);
      *side = Apply(Op::kAdd, Type::kInt, Operands(std::move(days), side->arguments[1]), at);
    } else if (IsTemporal(*type) || (type == Type::kFloat && IsDecimal(side->type))) {
      Widen(*side, *type);
    } else if (IsDecimal(*type) && side->type != type && LiteralOf(*side) != nullptr) {
      // Exact numbers compare as they are, but cells of one type do so faster.
      *side = Folded({Op::kCast, *type, 0, side->at, {*side}}).value_or(*side);
    }
  }
  return {comparator, false, std::move(left), std::move(right)};
}

}  // namespace mvdb
