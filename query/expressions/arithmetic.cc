#include "query/expressions/arithmetic.h"

#include <fmt/core.h>

#include <cmath>
#include <limits>
#include <numbers>

#include "base/text/text.h"
#include "base/types/cells.h"
#include "query/expressions/scalar_functions.h"

namespace mvdb {
namespace {

constexpr double kNan = std::numeric_limits<double>::quiet_NaN();

double IfNormal(double result, bool may_be_zero = false) {
  return std::isnormal(result) || (may_be_zero && result == 0) ? result : kNan;
}

/// Printing rounds the exact binary value, where scaling by a power of ten would round twice.
double RoundEven(double number, double digits) {
  constexpr double kMostDigits = 308;
  if (digits != std::floor(digits) || std::abs(digits) > kMostDigits) return kNan;
  if (!std::isfinite(number)) return number;
  if (digits < 0) return number - std::remainder(number, std::pow(10, -digits));
  return ParseNumber<double>(fmt::format("{:.{}f}", number, static_cast<int>(digits)))
             .value_or(kNan) +
         0.0;
}

WideValue Sum(WideValue a, WideValue b) {
  const WideFloat sum = a.value + b.value;
  WideFloat swallowed = a.swallowed + b.swallowed;
  if (sum == a.value || sum == b.value)
    swallowed = swallowed + (sum == a.value ? b.value : a.value);
  return {sum, swallowed};
}

/// What was swallowed is carried through by the first derivative.
WideValue Apply(Op op, WideValue a, WideValue b) {
  const WideFloat x = a.value;
  const WideFloat dx = a.swallowed;
  const WideFloat y = b.value;
  const WideFloat dy = b.swallowed;
  switch (op) {
    case Op::kAdd: return Sum(a, b);
    case Op::kSubtract: return Sum(a, {-y, -dy});
    case Op::kMultiply: return {x * y, (x * dy) + (y * dx)};
    case Op::kDivide: return {x / y, (dx - (x / y * dy)) / y};
    case Op::kNegate: return {-x, -dx};
    case Op::kAbs: return x.mantissa() < 0 ? WideValue{-x, -dx} : a;
    case Op::kLeast: return y < x ? b : a;
    case Op::kGreatest: return x < y ? b : a;
    case Op::kExp: return {x.Exp(), x.Exp() == WideFloat(1) ? x : x.Exp() * dx};
    case Op::kLog: return {x.Log(), dx / x};
    case Op::kLog10:
      return {x.Log() / WideFloat(std::numbers::ln10), dx / x / WideFloat(std::numbers::ln10)};
    case Op::kRoundEven:
      return std::isinf(x.ToDouble()) ? a
                                      : WideValue{WideFloat(RoundEven(x.ToDouble(), y.ToDouble()))};
    case Op::kSqrt: return {x.Sqrt(), dx / (WideFloat(2) * x.Sqrt())};
    default:
      return {x.Pow(y), x.Pow(y) == WideFloat(1) ? y * (x.Log() + dx) : x.Pow(y) * y * dx / x};
  }
}

/// `x * y - product`, exactly, where `product` is close to it.
WideFloat ProductError(WideFloat x, WideFloat y, WideFloat product) {
  const std::int64_t exponent = x.exponent() + y.exponent();
  const double scaled = WideFloat(product.mantissa(), product.exponent() - exponent).ToDouble();
  return WideFloat(std::fma(x.mantissa(), y.mantissa(), -scaled), exponent);
}

/// `exp(x) - result`, where that is near 1.
WideFloat ExpError(WideFloat x, WideFloat result) {
  const double power = x.ToDouble();
  return std::abs(power) < 0.5 ? WideFloat(std::expm1(power) - (result.ToDouble() - 1))
                               : WideFloat();
}

WideFloat ErrorOf(Op op, const WideValue& a, const WideValue& b, WideFloat result) {
  const WideFloat x = a.value;
  const WideFloat y = op == Op::kSubtract ? -b.value : b.value;
  switch (op) {
    case Op::kAdd:
    case Op::kSubtract:
      return (x - (result - (result - x))) + (y - (result - x)) + a.error +
             (op == Op::kAdd ? b.error : -b.error);
    case Op::kMultiply: return ProductError(x, y, result) + (x * b.error) + (y * a.error);
    case Op::kDivide: return (a.error - ProductError(result, y, x) - (result * b.error)) / y;
    case Op::kNegate: return -a.error;
    case Op::kExp: return ExpError(x, result) + (result * a.error);
    case Op::kPow: return ExpError(y * x.Log(), result) + (result * y * a.error / x);
    default: return {};
  }
}

std::string_view NameOf(Op op) {
  switch (op) {
    case Op::kAdd:
    case Op::kSum:
    case Op::kAvg: return "sum";
    case Op::kSubtract: return "difference";
    case Op::kMultiply: return "product";
    case Op::kDivide: return "quotient";
    case Op::kExp: return "exp";
    case Op::kPow: return "pow";
    default: return "expression";
  }
}

}  // namespace

std::string Describe(ArithmeticFault fault, const Expr& expr) {
  switch (fault) {
    case ArithmeticFault::kDivisionByZero: return "division by zero";
    case ArithmeticFault::kIntegerOverflow: return "integer overflow";
    case ArithmeticFault::kReservedInteger: return "the result is the one reserved integer";
    case ArithmeticFault::kFloatOverflow:
      return fmt::format("this {} overflows a float; only a weight may pass 1.8e308",
                         NameOf(expr.op));
    case ArithmeticFault::kBeyondAnyRange:
      return fmt::format("this {} overflows the range of a weight, about exp(-1.1e7) to exp(1.1e7)",
                         NameOf(expr.op));
    case ArithmeticFault::kSpellsNoNumber: return "this text does not spell such a number";
    case ArithmeticFault::kTextTooLong: return "this makes a text of more than 64 KiB";
    case ArithmeticFault::kOutOfRange:
      return IsTemporal(expr.type)
                 ? "the result lies outside the years 1 to 9999"
                 : fmt::format("the result overflows a {}; cast to float if it need not be exact",
                               Name(expr.type));
    case ArithmeticFault::kSpellsNoValue:
      return fmt::format("this text does not spell a value of the type {}", Name(expr.type));
    case ArithmeticFault::kBadArgument: return std::string(ScalarFunctions()[expr.index].complaint);
    default: return "the result is not a number (NaN)";
  }
}

double ApplyPlain(Op op, double a, double b) {
  switch (op) {
    case Op::kAdd: return IfNormal(a + b, true);
    case Op::kSubtract: return IfNormal(a - b, true);
    case Op::kMultiply: return IfNormal(a * b, a == 0 || b == 0);
    case Op::kDivide: return IfNormal(a / b, a == 0);
    case Op::kNegate: return -a;
    case Op::kAbs: return std::abs(a);
    case Op::kLeast: return std::isnan(b) ? b : std::min(a, b);
    case Op::kGreatest: return std::isnan(b) ? b : std::max(a, b);
    case Op::kExp: return IfNormal(std::exp(a));
    case Op::kLog: return IfNormal(std::log(a), true);
    case Op::kLog10: return IfNormal(std::log10(a), true);
    case Op::kRoundEven: return IfNormal(RoundEven(a, b), true);
    case Op::kSqrt: return std::sqrt(a);
    default: return std::isnan(a) || std::isnan(b) ? kNan : IfNormal(std::pow(a, b));
  }
}

WideValue ApplyWide(Op op, WideValue a, WideValue b, ArithmeticFault& fault) {
  WideValue result = Apply(op, a, b);
  if (!result.swallowed.is_ordinary() || !std::isfinite(result.value.mantissa()))
    result.swallowed = {};
  if (const WideFloat error = ErrorOf(op, a, b, result.value); error.is_ordinary())
    result.error = error;
  if (result.value.is_zero()) result = {result.swallowed};
  if ((op == Op::kDivide && b.value.is_zero()) ||
      (op == Op::kPow && a.value.is_zero() && b.value.mantissa() < 0)) {
    fault = ArithmeticFault::kDivisionByZero;
  } else if (std::isnan(result.value.mantissa())) {
    fault = ArithmeticFault::kNotANumber;
  } else if (std::abs(result.value.exponent()) >= WideFloat::kExponentLimit) {
    fault = ArithmeticFault::kBeyondAnyRange;
    result = {WideFloat(result.value.ToDouble())};
  }
  return result;
}

Datum ApplyInteger(Op op, Datum a, Datum b, ArithmeticFault& fault) {
  Datum result = a;
  bool overflowed = false;
  switch (op) {
    case Op::kAdd: overflowed = __builtin_add_overflow(a, b, &result); break;
    case Op::kSubtract: overflowed = __builtin_sub_overflow(a, b, &result); break;
    case Op::kMultiply: overflowed = __builtin_mul_overflow(a, b, &result); break;
    case Op::kNegate: overflowed = __builtin_sub_overflow(0, a, &result); break;
    case Op::kAbs: overflowed = a < 0 && __builtin_sub_overflow(0, a, &result); break;
    case Op::kLeast: result = std::min(a, b); break;
    case Op::kGreatest: result = std::max(a, b); break;
    case Op::kModulo:
    case Op::kQuotient:
    case Op::kRemainder:
    case Op::kTruncatedQuotient: {
      if (b == 0) {
        fault = ArithmeticFault::kDivisionByZero;
        return 0;
      }
      const __int128_t rest =
          op >= Op::kRemainder ? __int128_t{a} % b : ((__int128_t{a} % b) + b) % b;
      overflowed = __builtin_add_overflow(
          op == Op::kModulo || op == Op::kRemainder ? rest : (a - rest) / b, 0, &result);
      break;
    }
    default: break;  // An int is its own floor and ceiling.
  }
  if (result == kMissing) fault = ArithmeticFault::kReservedInteger;
  if (overflowed) fault = ArithmeticFault::kIntegerOverflow;
  return result;
}

[[gnu::flatten]] void ApplyToColumns(Op op, Type type, std::span<Datum> a,
                                     std::span<const Datum> b) {
  const auto apply = [&](Op own) {
    if (type == Type::kFloat) {
      for (std::size_t i = 0; i < a.size(); ++i)
        a[i] = std::bit_cast<Datum>(ApplyPlain(own, ToDouble(a[i]), ToDouble(b[i])));
      return;
    }
    for (std::size_t i = 0; i < a.size(); ++i) {
      ArithmeticFault fault = ArithmeticFault::kNone;
      const Datum result =
          a[i] == kMissing || b[i] == kMissing ? kMissing : ApplyInteger(own, a[i], b[i], fault);
      a[i] = fault == ArithmeticFault::kNone ? result : kMissing;
    }
  };
  // The cheap operations get loops of their own, with no choice left in them.
  switch (op) {
    case Op::kAdd: return apply(Op::kAdd);
    case Op::kSubtract: return apply(Op::kSubtract);
    case Op::kMultiply: return apply(Op::kMultiply);
    default: return apply(op);
  }
}

}  // namespace mvdb
