#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "base/numbers/wide_float.h"
#include "query/program/program.h"

namespace mvdb {

/// Why an expression has no value.
enum class ArithmeticFault : std::uint8_t {
  kNone,
  kDivisionByZero,
  kNotANumber,
  kIntegerOverflow,
  kReservedInteger,
  kFloatOverflow,
  kBeyondAnyRange,
  kSpellsNoNumber,
  kTextTooLong,
  kOutOfRange,
  kSpellsNoValue,
  kBadArgument
};

/// The fault of `expr` in a user's words.
std::string Describe(ArithmeticFault fault, const Expr& expr);

constexpr ErrorKind KindOf(ArithmeticFault fault) {
  switch (fault) {
    case ArithmeticFault::kDivisionByZero: return {ErrorCode::kArithmetic, "22012"};
    case ArithmeticFault::kSpellsNoNumber:
    case ArithmeticFault::kSpellsNoValue: return {ErrorCode::kArithmetic, "22P02"};
    case ArithmeticFault::kTextTooLong: return {ErrorCode::kArithmetic, "54000"};
    case ArithmeticFault::kNotANumber:
    case ArithmeticFault::kBadArgument: return {ErrorCode::kArithmetic, "22023"};
    default: return ErrorCode::kArithmetic;
  }
}

/// A float in extended range, with the addend that rounding has swallowed whole, if any. So
/// `1 / (1 + exp(-50))` is known to fall short of 1, and by how much.
struct WideValue {
  WideFloat value;
  WideFloat swallowed;
  /// All that rounding has lost, to first order. It gives `1 - p` its digits where p is near 1.
  WideFloat error;

  auto operator<=>(const WideValue&) const = default;
};

/// A float operation on doubles. NaN if an argument is, or if the result needs ApplyWide.
double ApplyPlain(Op op, double a, double b);
/// With the fault kBeyondAnyRange, the result is 0 or infinite.
WideValue ApplyWide(Op op, WideValue a, WideValue b, ArithmeticFault& fault);
Datum ApplyInteger(Op op, Datum a, Datum b, ArithmeticFault& fault);

/// ApplyPlain or ApplyInteger for each pair, into `a`. An int with a fault or a missing argument is
/// missing.
void ApplyToColumns(Op op, Type type, std::span<Datum> a, std::span<const Datum> b);

}  // namespace mvdb
