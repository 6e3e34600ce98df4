#include "query/expressions/expression.h"

#include <boost/container/small_vector.hpp>
#include <cmath>
#include <functional>
#include <limits>

#include "base/text/text.h"
#include "base/text/unicode.h"
#include "query/expressions/param_values.h"

namespace mvdb {
namespace {

static_assert(std::numeric_limits<long double>::digits >= 64, "it must hold any int or float");

bool FitsInteger(double number) {
  return number >= -0x1p63 && number < 0x1p63;
}

long double ToLongDouble(Datum value, Type type) {
  return type == Type::kInt ? static_cast<long double>(value) : ToDouble(value);
}

/// The first datum that stands for a float of extended range. They are NaNs, and kMissing is none
/// of them.
constexpr Datum kFirstExtended = 0x7ffc'0000'0000'0000;

/// Calls `use` with the function object for an ordering comparator.
template <typename Use>
auto WithComparator(Comparator comparator, Use use) {
  switch (comparator) {
    case Comparator::kEqual: return use(std::equal_to());
    case Comparator::kNotEqual: return use(std::not_equal_to());
    case Comparator::kLess: return use(std::less());
    case Comparator::kLessEqual: return use(std::less_equal());
    case Comparator::kGreater: return use(std::greater());
    default: return use(std::greater_equal());
  }
}

bool IsTextFunction(Op op) {
  return op >= Op::kConcat && op <= Op::kHost;
}

/// Whether arithmetic takes its value as it is.
bool IsLeaf(const Expr& expr) {
  return expr.arguments.empty() || expr.op == Op::kParam || expr.op == Op::kParseFloat;
}

bool ComparesAsDatums(const Condition& condition) {
  if (condition.left.type != condition.right.type) return false;
  if (condition.left.type == Type::kInt) return true;
  const auto is_stored = [](const Expr& expr) {
    return expr.op == Op::kSlot || expr.op == Op::kConstant;
  };
  return condition.comparator <= Comparator::kNotEqual && is_stored(condition.left) &&
         is_stored(condition.right);
}

}  // namespace

Datum ExpressionEvaluator::EvaluateAs(Type to, const Expr& expr, const Batch& batch,
                                      std::size_t row) {
  if (expr.type == to && to != Type::kFloat) return Evaluate(expr, batch, row);
  const std::optional<long double> number = Comparable(expr, batch, row);
  if (!number) return kMissing;
  const auto nearest = static_cast<double>(*number);
  if (to == Type::kInt && !FitsInteger(nearest)) return kMissing;
  const Datum converted = to == Type::kInt ? static_cast<Datum>(nearest) : FromDouble(nearest);
  return ToLongDouble(converted, to) == *number ? converted : kMissing;
}

void ExpressionEvaluator::EvaluateAll(const Expr& expr, const Batch& batch,
                                      std::vector<Datum>& values) {
  if (expr.op == Op::kSlot) {
    const std::span source = std::span(batch.slots[expr.index]).first(batch.size);
    values.assign(source.begin(), source.end());
    return;
  }
  values.resize(batch.size);
  for (std::size_t row = 0; row < batch.size; ++row) values[row] = Evaluate(expr, batch, row);
}

void ExpressionEvaluator::Select(const Condition& condition, const Batch& batch,
                                 std::vector<std::uint32_t>& kept) {
  kept.resize(batch.size);
  std::size_t count = 0;
  if (ComparesAsDatums(condition)) {
    EvaluateAll(condition.left, batch, left_);
    EvaluateAll(condition.right, batch, right_);
    WithComparator(condition.comparator, [&](auto compare) {
      for (std::uint32_t row = 0; row < batch.size; ++row) {
        const Datum a = left_[row];
        const Datum b = right_[row];
        kept[count] = row;
        count += static_cast<unsigned>(a != kMissing) & static_cast<unsigned>(b != kMissing) &
                 static_cast<unsigned>(compare(a, b) != condition.negated);
      }
    });
  } else {
    for (std::uint32_t row = 0; row < batch.size; ++row) {
      if (Passes(condition, batch, row)) kept[count++] = row;
    }
  }
  kept.resize(count);
}

bool ExpressionEvaluator::Passes(const Condition& condition, const Batch& batch, std::size_t row) {
  if (condition.left.type == Type::kText) return TextPasses(condition, batch, row);
  const auto holds = [&](auto a, auto b) {
    return condition.negated !=
           WithComparator(condition.comparator, [&](auto compare) { return compare(a, b); });
  };
  const std::optional<long double> a = Comparable(condition.left, batch, row);
  const std::optional<long double> b = Comparable(condition.right, batch, row);
  if (!a || !b) return false;
  // Only two floats that both lie beyond a double's range need more than that to tell them apart.
  if (*a != *b || condition.left.type == Type::kInt || condition.right.type == Type::kInt ||
      static_cast<double>(*a) == *a)
    return holds(*a, *b);
  return holds(Wide(condition.left, batch, row)->value, Wide(condition.right, batch, row)->value);
}

/// Exact, but that a float beyond a double's range is only known to be beyond it.
std::optional<long double> ExpressionEvaluator::Comparable(const Expr& expr, const Batch& batch,
                                                           std::size_t row) {
  if (expr.type == Type::kInt) {
    const Datum value = Evaluate(expr, batch, row);
    return value == kMissing ? std::nullopt : std::optional<long double>(value);
  }
  if (const double plain = Plain(expr, batch, row); !std::isnan(plain)) return plain;
  const std::optional<WideValue> wide = Wide(expr, batch, row);
  if (!wide) return std::nullopt;
  const double nearest = wide->value.ToDouble();
  if (!wide->value.is_ordinary() || (nearest != 0 && std::isfinite(nearest))) return nearest;
  return std::copysign(nearest == 0 ? 0x1p-2000L : 0x1p2000L,
                       static_cast<long double>(wide->value.mantissa()));
}

bool ExpressionEvaluator::TextPasses(const Condition& condition, const Batch& batch,
                                     std::size_t row) {
  std::string left_buffer;
  std::string right_buffer;
  const auto a = Text(condition.left, batch, row, left_buffer);
  if (!a) return false;
  Tick(a->size() / 8);
  if (pattern_of_ != &condition || condition.right.op != Op::kConstant) {
    const auto b = Text(condition.right, batch, row, right_buffer);
    if (!b) return false;
    if (condition.comparator < Comparator::kLike) {
      // UTF-8 sorts by bytes as it does by code points.
      return condition.negated !=
             WithComparator(condition.comparator, [&](auto compare) { return compare(*a, *b); });
    }
    pattern_of_ = &condition;
    pattern_.emplace(*b, condition.comparator == Comparator::kIlike);
  }
  return condition.negated != pattern_->Matches(*a);
}

bool ExpressionEvaluator::Less(Datum a, Datum b, Type type) const {
  if (type == Type::kText) return context_->texts->Text(a) < context_->texts->Text(b);
  if (type == Type::kInt) return a < b;
  return std::max(a, b) >= kFirstExtended ? Widen(a).value < Widen(b).value
                                          : ToDouble(a) < ToDouble(b);
}

std::optional<std::string_view> ExpressionEvaluator::Text(const Expr& expr, const Batch& batch,
                                                          std::size_t row, std::string& buffer) {
  if (expr.arguments.empty()) {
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
    arguments.push_back(IsTextFunction(argument.op) ? ComputeText(argument, batch, row)
                                                    : ToValue(Evaluate(argument, batch, row),
                                                              argument.type, *context_->texts));
    if (std::holds_alternative<Missing>(arguments.back())) return {};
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
  if (IsTextFunction(expr.op)) return ToDatum(ComputeText(expr, batch, row), *context_->texts);
  if (expr.op == Op::kParam) {
    const auto key = KeyOf(expr, batch, row);
    return key ? FromDouble(context_->params->ValueOf(expr.index, *key)) : kMissing;
  }
  if (expr.type == Type::kInt) return ComputeInteger(expr, batch, row);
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
  return fault == ArithmeticFault::kNone ? result : Fail(expr, fault);
}

Datum ExpressionEvaluator::ComputeFails(const Expr& expr, const Batch& batch, std::size_t row) {
  std::vector<Failure> others = TakeFailures();
  Evaluate(expr.arguments[0], batch, row);
  const Failure wanted{expr.arguments.data(), static_cast<ArithmeticFault>(expr.index)};
  const bool fails = std::ranges::count(failures_, wanted.Key(), &Failure::Key) > 0;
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
