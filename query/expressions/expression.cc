#include "query/expressions/expression.h"

#include <boost/container/small_vector.hpp>
#include <cmath>
#include <functional>
#include <limits>
#include <utility>

#include "base/text/text.h"
#include "base/text/unicode.h"
#include "base/types/cells.h"
#include "base/types/decimal.h"
#include "query/expressions/casts.h"
#include "query/expressions/param_values.h"
#include "query/expressions/scalar_functions.h"

namespace mvdb {
namespace {

static_assert(std::numeric_limits<long double>::digits >= 64, "it must hold any int or float");

bool FitsInteger(double number) {
  return number >= -0x1p63 && number < 0x1p63;
}

/// The first datum that stands for a float of extended range. They are NaNs, and kMissing is none
/// of them.
constexpr Datum kFirstExtended = 0x7ffc'0000'0000'0000;

}  // namespace

Datum ExpressionEvaluator::EvaluateAs(Type to, const Expr& expr, const Batch& batch,
                                      std::size_t row) {
  if (expr.type == to && to != Type::kFloat) return Evaluate(expr, batch, row);
  const std::optional<long double> number = Comparable(expr, batch, row);
  if (!number) return kMissing;
  const long double units = std::round(*number * static_cast<long double>(PowerOfTen(ScaleOf(to))));
  if (to != Type::kFloat && !(units >= -0x1p63L && units < 0x1p63L)) return kMissing;
  const Datum converted =
      to == Type::kFloat ? FromDouble(static_cast<double>(*number)) : static_cast<Datum>(units);
  return ToLongDouble(converted, to) == *number ? converted : kMissing;
}

std::optional<bool> ExpressionEvaluator::Compare(Comparator comparator, const Expr& left,
                                                 const Expr& right, const Batch& batch,
                                                 std::size_t row) {
  const auto holds = [&](auto a, auto b) {
    return WithComparator(comparator, [&](auto compare) { return compare(a, b); });
  };
  const bool are_same_texts = left.type == Type::kText && comparator <= Comparator::kNotEqual &&
                              left.is_plain() && right.is_plain();
  if (are_same_texts || (left.type == right.type && IsIntegral(left.type))) {
    const Datum a = Evaluate(left, batch, row);
    const Datum b = Evaluate(right, batch, row);
    return a == kMissing || b == kMissing ? std::nullopt : std::optional(holds(a, b));
  }
  if (left.type == Type::kText) return CompareTexts(comparator, left, right, batch, row);
  const std::optional<long double> a = Comparable(left, batch, row);
  const std::optional<long double> b = Comparable(right, batch, row);
  if (!a || !b) return std::nullopt;
  // Only two floats that both lie beyond a double's range need more than that to tell them apart.
  if (*a != *b || left.type != Type::kFloat || right.type != Type::kFloat ||
      static_cast<double>(*a) == *a)
    return holds(*a, *b);
  return holds(Wide(left, batch, row)->value, Wide(right, batch, row)->value);
}

/// Exact, but that a float beyond a double's range is only known to be beyond it.
std::optional<long double> ExpressionEvaluator::Comparable(const Expr& expr, const Batch& batch,
                                                           std::size_t row) {
  if (expr.type != Type::kFloat) {
    const Datum value = Evaluate(expr, batch, row);
    return value == kMissing ? std::nullopt : std::optional(ToLongDouble(value, expr.type));
  }
  if (const double plain = Plain(expr, batch, row); !std::isnan(plain)) return plain;
  const std::optional<WideValue> wide = Wide(expr, batch, row);
  if (!wide) return std::nullopt;
  const double nearest = wide->value.ToDouble();
  if (!wide->value.is_ordinary() || (nearest != 0 && std::isfinite(nearest))) return nearest;
  return std::copysign(nearest == 0 ? 0x1p-2000L : 0x1p2000L,
                       static_cast<long double>(wide->value.mantissa()));
}

std::optional<bool> ExpressionEvaluator::CompareTexts(Comparator comparator, const Expr& left,
                                                      const Expr& right, const Batch& batch,
                                                      std::size_t row) {
  std::string left_buffer;
  std::string right_buffer;
  const auto a = Text(left, batch, row, left_buffer);
  if (!a) return std::nullopt;
  Tick(a->size() / 8);
  const auto known =
      right.op == Op::kConstant ? patterns_.find({right.index, comparator}) : patterns_.end();
  if (known != patterns_.end()) return known->second.Matches(*a);
  const auto b = Text(right, batch, row, right_buffer);
  if (!b) return std::nullopt;
  // UTF-8 sorts by bytes as it does by code points.
  if (comparator < Comparator::kLike)
    return WithComparator(comparator, [&](auto compare) { return compare(*a, *b); });
  const LikePattern pattern(*b, comparator == Comparator::kIlike);
  if (right.op == Op::kConstant) patterns_.emplace(std::pair(right.index, comparator), pattern);
  return pattern.Matches(*a);
}

bool ExpressionEvaluator::Less(Datum a, Datum b, Type type) const {
  if (type == Type::kText) return context_->texts->Text(a) < context_->texts->Text(b);
  if (type != Type::kFloat) return a < b;
  return std::max(a, b) >= kFirstExtended ? Widen(a).value < Widen(b).value
                                          : ToDouble(a) < ToDouble(b);
}

std::optional<std::string_view> ExpressionEvaluator::Text(const Expr& expr, const Batch& batch,
                                                          std::size_t row, std::string& buffer) {
  if (!IsTextFunction(expr.op)) {
    const Datum id = Evaluate(expr, batch, row);
    return id == kMissing ? std::nullopt : std::optional(context_->texts->Text(id));
  }
  Value value = ComputeText(expr, batch, row);
  if (std::holds_alternative<Missing>(value)) return std::nullopt;
  return buffer = std::get<std::string>(std::move(value));
}

/// Texts on the way to the result stay out of the dictionary.
Value ExpressionEvaluator::ComputeText(const Expr& expr, const Batch& batch, std::size_t row) {
  boost::container::small_vector<Value, 4> arguments;
  for (const Expr& argument : expr.arguments) {
    const Type held_as = IsIntegral(argument.type) ? Type::kInt : argument.type;
    arguments.push_back(IsTextFunction(argument.op)
                            ? ComputeText(argument, batch, row)
                            : ToValue(Evaluate(argument, batch, row), held_as, *context_->texts));
    if (std::holds_alternative<Missing>(arguments.back())) return {};
  }
  if (expr.op == Op::kScalar) {
    Tick(8);
    Value result = ScalarFunctions()[expr.index].apply({{arguments.data(), arguments.size()}});
    if (auto* text = std::get_if<std::string>(&result); text != nullptr && !IsAscii(*text))
      *text = ToNfc(*text);
    const auto* cell = std::get_if<std::int64_t>(&result);
    if (result.index() != 0 && (cell == nullptr || IsInRange(*cell, expr.type))) return result;
    Fail(expr, ArithmeticFault::kBadArgument);
    return {};
  }
  ArithmeticFault fault = ArithmeticFault::kNone;
  Value result = ApplyToText(expr.op, {arguments.data(), arguments.size()}, fault);
  if (fault != ArithmeticFault::kNone) Fail(expr, fault);
  return result;
}

std::optional<std::vector<Datum>> ExpressionEvaluator::KeyOf(const Expr& param, const Batch& batch,
                                                             std::size_t row) {
  std::vector<Datum> key;
  for (const Expr& argument : param.arguments) {
    if (key.emplace_back(Evaluate(argument, batch, row)) == kMissing) return std::nullopt;
  }
  return key;
}

Datum ExpressionEvaluator::Compute(const Expr& expr, const Batch& batch, std::size_t row) {
  if (expr.op == Op::kFails) return ComputeFails(expr, batch, row);
  if (expr.op == Op::kCast) return ComputeCast(expr, batch, row);
  if (expr.op > Op::kCast) return ComputeConditional(expr, batch, row);
  if (IsTextFunction(expr.op)) return ToDatum(ComputeText(expr, batch, row), *context_->texts);
  if (expr.op == Op::kParam) {
    const auto key = KeyOf(expr, batch, row);
    return key ? FromDouble(context_->params->ValueOf(expr.index, *key)) : kMissing;
  }
  if (expr.type != Type::kFloat) return ComputeInteger(expr, batch, row);
  if (const double plain = Plain(expr, batch, row); !std::isnan(plain)) return FromDouble(plain);
  beyond_range_ = nullptr;
  const std::optional<WideValue> wide = Wide(expr, batch, row);
  if (!wide) return kMissing;
  const bool is_finite_and_not_zero = wide->value.is_ordinary() || beyond_range_ != nullptr;
  const double nearest = wide->value.ToDouble();
  if (is_finite_and_not_zero && std::isinf(nearest))
    return Fail(expr, ArithmeticFault::kFloatOverflow);
  if (is_finite_and_not_zero && nearest == 0 && context_->underflow != nullptr)
    *context_->underflow = expr.at;
  return FromDouble(nearest);
}

Datum ExpressionEvaluator::ComputeInteger(const Expr& expr, const Batch& batch, std::size_t row) {
  if (expr.arguments[0].type == Type::kFloat) {
    const std::optional<long double> number = Comparable(expr.arguments[0], batch, row);
    if (!number) return kMissing;
    const auto whole = static_cast<double>(
        expr.op == Op::kRound ? std::round(*number)
                              : (expr.op == Op::kFloor ? std::floor(*number) : std::ceil(*number)));
    return FitsInteger(whole) ? static_cast<Datum>(whole)
                              : Fail(expr, ArithmeticFault::kIntegerOverflow);
  }
  const Datum a = Evaluate(expr.arguments[0], batch, row);
  const Datum b = expr.arguments.size() > 1 ? Evaluate(expr.arguments[1], batch, row) : 0;
  if (a == kMissing || b == kMissing) return kMissing;
  ArithmeticFault fault = ArithmeticFault::kNone;
  const Datum result = ApplyInteger(expr.op, a, b, fault);
  if (expr.type != Type::kInt && fault != ArithmeticFault::kDivisionByZero &&
      (fault != ArithmeticFault::kNone || !IsInRange(result, expr.type)))
    fault = ArithmeticFault::kOutOfRange;
  return fault == ArithmeticFault::kNone ? result : Fail(expr, fault);
}

Datum ExpressionEvaluator::ComputeCast(const Expr& expr, const Batch& batch, std::size_t row) {
  const Expr& argument = expr.arguments[0];
  ArithmeticFault fault = ArithmeticFault::kNone;
  Datum result = kMissing;
  if (argument.type == Type::kText) {
    std::string buffer;
    if (const auto text = Text(argument, batch, row, buffer)) result = CastText(*text, expr, fault);
  } else if (const Datum cell = Evaluate(argument, batch, row); cell != kMissing) {
    result = expr.type == Type::kText ? context_->texts->Intern(CellAsText(cell, argument.type))
                                      : CastCell(cell, expr, fault);
  }
  return fault == ArithmeticFault::kNone ? result : Fail(expr, fault);
}

Datum ExpressionEvaluator::ComputeFails(const Expr& expr, const Batch& batch, std::size_t row) {
  std::vector<Failure> others = TakeFailures();
  Evaluate(expr.arguments[0], batch, row);
  const bool fails = std::ranges::any_of(failures_, [&](const Failure& own) {
    return own.expr->at == expr.at && FailureCode(own.expr->op, own.fault) == expr.index;
  });
  failures_ = std::move(others);
  return fails ? 1 : kMissing;
}

/// NaN for whatever is not an ordinary double, which Wide then sorts out.
double ExpressionEvaluator::Plain(const Expr& expr, const Batch& batch, std::size_t row) {
  if (IsLeaf(expr)) return ToDouble(Evaluate(expr, batch, row));
  if (expr.op == Op::kToFloat) {
    const Datum integer = Evaluate(expr.arguments[0], batch, row);
    return integer == kMissing ? ToDouble(kMissing) : static_cast<double>(integer);
  }
  const double a = Plain(expr.arguments[0], batch, row);
  return ApplyPlain(expr.op, a,
                    expr.arguments.size() > 1 ? Plain(expr.arguments[1], batch, row) : 0);
}

std::optional<WideValue> ExpressionEvaluator::Wide(const Expr& expr, const Batch& batch,
                                                   std::size_t row) {
  if (IsLeaf(expr) || expr.op == Op::kToFloat) {
    const Datum value =
        IsLeaf(expr) ? Evaluate(expr, batch, row) : std::bit_cast<Datum>(Plain(expr, batch, row));
    return value == kMissing ? std::nullopt : std::optional(Widen(value));
  }
  const std::optional<WideValue> a = Wide(expr.arguments[0], batch, row);
  const std::optional<WideValue> b =
      expr.arguments.size() > 1 ? Wide(expr.arguments[1], batch, row) : WideValue();
  if (!a || !b) return std::nullopt;
  ArithmeticFault fault = ArithmeticFault::kNone;
  const WideValue result = ApplyWide(expr.op, *a, *b, fault);
  if (fault == ArithmeticFault::kBeyondAnyRange) beyond_range_ = &expr;
  if (fault == ArithmeticFault::kNone || fault == ArithmeticFault::kBeyondAnyRange) return result;
  Fail(expr, fault);
  return std::nullopt;
}

Datum ExpressionEvaluator::EvaluateExtended(const Expr& expr, const Batch& batch, std::size_t row) {
  if (expr.type != Type::kFloat || IsLeaf(expr)) return Evaluate(expr, batch, row);
  const double plain = Plain(expr, batch, row);
  const auto is_just_below_one = [](double value) { return value < 1 && value > 1 - 1e-6; };
  if (!std::isnan(plain) && plain != 0 && plain != 1 && !is_just_below_one(plain))
    return FromDouble(plain);
  beyond_range_ = nullptr;
  std::optional<WideValue> wide = Wide(expr, batch, row);
  if (!wide) return kMissing;
  if (beyond_range_ != nullptr && !wide->value.is_ordinary())
    return Fail(*beyond_range_, ArithmeticFault::kBeyondAnyRange);
  if (wide->value != WideFloat(1)) wide->swallowed = {};
  // Its last digits are noise, which must not tell equal weights apart.
  wide->error =
      is_just_below_one(wide->value.ToDouble())
          ? WideFloat(std::round(wide->error.mantissa() * 0x1p36), wide->error.exponent() - 36)
          : WideFloat();
  return ToExtended(*wide);
}

Datum ExpressionEvaluator::ToExtended(const WideValue& wide) {
  if (wide.value.FitsDouble() && wide.swallowed.is_zero() && wide.error.is_zero())
    return FromDouble(wide.value.ToDouble());
  const auto [entry, is_new] =
      extended_datums_.emplace(wide, kFirstExtended + std::ssize(extended_));
  if (is_new) extended_.push_back(wide);
  return entry->second;
}

WideValue ExpressionEvaluator::Widen(Datum value) const {
  return value >= kFirstExtended ? extended_[static_cast<std::size_t>(value - kFirstExtended)]
                                 : WideValue{WideFloat(ToDouble(value))};
}

Datum ExpressionEvaluator::Fail(const Expr& expr, ArithmeticFault fault) {
  const Failure failure{&expr, fault};
  if (std::ranges::count(failures_, failure.Key(), &Failure::Key) == 0)
    failures_.push_back(failure);
  return kMissing;
}

}  // namespace mvdb
