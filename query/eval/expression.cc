#include "query/eval/expression.h"

#include <cmath>
#include <functional>
#include <limits>

#include "base/text.h"
#include "base/unicode.h"

namespace mvdb {
namespace {

static_assert(std::numeric_limits<long double>::digits >= 64, "it must hold any int or float");

bool FitsInteger(double number) {
  return number >= -0x1p63 && number < 0x1p63;
}

long double Widen(Datum value, Type type) {
  return type == Type::kInt ? static_cast<long double>(value) : ToDouble(value);
}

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

Datum ConvertExactly(Datum value, Type from, Type to) {
  if (from == to || value == kMissing) return value;
  if (to == Type::kInt && !FitsInteger(ToDouble(value))) return kMissing;
  const Datum converted = to == Type::kInt ? static_cast<Datum>(ToDouble(value))
                                           : FromDouble(static_cast<double>(value));
  return Widen(converted, to) == Widen(value, from) ? converted : kMissing;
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
    pattern_.reset();
    for (std::uint32_t row = 0; row < batch.size; ++row) {
      if (Passes(condition, batch, row)) kept[count++] = row;
    }
  }
  kept.resize(count);
}

bool ExpressionEvaluator::Passes(const Condition& condition, const Batch& batch, std::size_t row) {
  if (condition.left.type == Type::kText) return TextPasses(condition, batch, row);
  const Datum a = Evaluate(condition.left, batch, row);
  const Datum b = Evaluate(condition.right, batch, row);
  if (a == kMissing || b == kMissing) return false;
  return condition.negated != WithComparator(condition.comparator, [&](auto compare) {
           return compare(Widen(a, condition.left.type), Widen(b, condition.right.type));
         });
}

bool ExpressionEvaluator::TextPasses(const Condition& condition, const Batch& batch,
                                     std::size_t row) {
  std::string left_buffer;
  std::string right_buffer;
  const auto a = Text(condition.left, batch, row, left_buffer);
  if (!a) return false;
  if (!pattern_ || condition.right.op != Op::kConstant) {
    const auto b = Text(condition.right, batch, row, right_buffer);
    if (!b) return false;
    if (condition.comparator < Comparator::kLike) {
      // UTF-8 sorts by bytes as it does by code points.
      return condition.negated !=
             WithComparator(condition.comparator, [&](auto compare) { return compare(*a, *b); });
    }
    pattern_.emplace(*b, condition.comparator == Comparator::kIlike);
  }
  return condition.negated != pattern_->Matches(*a);
}

bool ExpressionEvaluator::Less(Datum a, Datum b, Type type) const {
  if (type == Type::kText) return context_->texts->Text(a) < context_->texts->Text(b);
  return type == Type::kInt ? a < b : ToDouble(a) < ToDouble(b);
}

std::optional<std::string_view> ExpressionEvaluator::Text(const Expr& expr, const Batch& batch,
                                                          std::size_t row, std::string& buffer) {
  if (expr.arguments.empty()) {
    const Datum id = Evaluate(expr, batch, row);
    return id == kMissing ? std::nullopt : std::optional(context_->texts->Text(id));
  }
  const auto argument = Text(expr.arguments[0], batch, row, buffer);
  if (!argument) return std::nullopt;
  if (expr.op == Op::kHost) {
    buffer = HostOf(*argument);
  } else {
    buffer = expr.op == Op::kLower ? ToLower(*argument) : ToUpper(*argument);
  }
  return buffer;
}

Datum ExpressionEvaluator::Compute(const Expr& expr, const Batch& batch, std::size_t row) {
  const Expr& first = expr.arguments[0];
  if (first.type == Type::kText) {
    std::string buffer;
    const auto text = Text(expr.op == Op::kLength ? first : expr, batch, row, buffer);
    if (!text) return kMissing;
    return expr.op == Op::kLength ? static_cast<Datum>(CountCharacters(*text))
                                  : context_->texts->Intern(*text);
  }
  const Datum a = Evaluate(first, batch, row);
  const Datum b = expr.arguments.size() > 1 ? Evaluate(expr.arguments[1], batch, row) : 0;
  if (a == kMissing || b == kMissing) return kMissing;
  return first.type == Type::kInt ? ComputeInteger(expr, a, b)
                                  : ComputeFloat(expr, ToDouble(a), ToDouble(b));
}

Datum ExpressionEvaluator::ComputeInteger(const Expr& expr, Datum a, Datum b) const {
  Datum result = a;
  bool overflowed = false;
  switch (expr.op) {
    case Op::kToFloat: return FromDouble(static_cast<double>(a));
    case Op::kAdd: overflowed = __builtin_add_overflow(a, b, &result); break;
    case Op::kSubtract: overflowed = __builtin_sub_overflow(a, b, &result); break;
    case Op::kMultiply: overflowed = __builtin_mul_overflow(a, b, &result); break;
    case Op::kNegate: overflowed = __builtin_sub_overflow(0, a, &result); break;
    case Op::kAbs: overflowed = a < 0 && __builtin_sub_overflow(0, a, &result); break;
    default: break;  // An int is its own floor and ceiling.
  }
  return CheckedInteger(expr, overflowed, result);
}

Datum ExpressionEvaluator::ComputeFloat(const Expr& expr, double a, double b) const {
  switch (expr.op) {
    case Op::kAdd: return CheckedFloat(expr, a + b);
    case Op::kSubtract: return CheckedFloat(expr, a - b);
    case Op::kMultiply: return CheckedFloat(expr, a * b);
    case Op::kDivide:
      if (b == 0) Fail(expr, "division by zero");
      return CheckedFloat(expr, a / b);
    case Op::kNegate: return FromDouble(-a);
    case Op::kAbs: return FromDouble(std::abs(a));
    case Op::kExp: return FromDouble(std::exp(a));
    case Op::kLog: return CheckedFloat(expr, std::log(a));
    case Op::kSqrt: return CheckedFloat(expr, std::sqrt(a));
    case Op::kPow:
      if (a == 0 && b < 0) Fail(expr, "division by zero");
      return CheckedFloat(expr, std::pow(a, b));
    default: break;
  }
  const double whole = expr.op == Op::kFloor ? std::floor(a) : std::ceil(a);
  return CheckedInteger(expr, !FitsInteger(whole),
                        FitsInteger(whole) ? static_cast<Datum>(whole) : 0);
}

Datum ExpressionEvaluator::CheckedInteger(const Expr& expr, bool overflowed, Datum result) const {
  if (overflowed) Fail(expr, "integer overflow");
  if (result == kMissing) Fail(expr, "the result is the one reserved integer");
  return result;
}

Datum ExpressionEvaluator::CheckedFloat(const Expr& expr, double result) const {
  if (std::isnan(result)) Fail(expr, "the result is not a number (NaN)");
  return FromDouble(result);
}

void ExpressionEvaluator::Fail(const Expr& expr, const std::string& cause) const {
  throw context_->program->source.ErrorAt(expr.at, ErrorCode::kArithmetic, cause);
}

}  // namespace mvdb
