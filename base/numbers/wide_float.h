#pragma once

#include <cmath>
#include <compare>
#include <cstdint>

#include "base/numbers/scaled.h"

namespace mvdb {

/// A double's mantissa and sign with an exponent of 64 bits. Wherever a double neither overflows
/// nor underflows, the two give the same result. It may be infinite or NaN, as a double may.
class WideFloat {
 public:
  constexpr WideFloat() = default;
  /// `value * 2^exponent`.
  explicit WideFloat(double value, std::int64_t exponent = 0);

  /// From 0.5 up to 1 in size, unless it is 0 or not finite.
  double mantissa() const { return mantissa_; }
  std::int64_t exponent() const { return exponent_; }
  bool is_zero() const { return mantissa_ == 0; }
  /// Neither 0, infinite nor NaN.
  bool is_ordinary() const { return std::isnormal(mantissa_); }
  /// Whether a double holds it with all its digits.
  bool FitsDouble() const { return exponent_ >= -1021 && exponent_ <= 1024; }
  double ToDouble() const;

  WideFloat operator-() const { return WideFloat(-mantissa_, exponent_); }
  friend WideFloat operator+(WideFloat a, WideFloat b);
  friend WideFloat operator-(WideFloat a, WideFloat b) { return a + -b; }
  friend WideFloat operator*(WideFloat a, WideFloat b) {
    return WideFloat(a.mantissa_ * b.mantissa_, a.exponent_ + b.exponent_);
  }
  friend WideFloat operator/(WideFloat a, WideFloat b) {
    return WideFloat(a.mantissa_ / b.mantissa_, a.exponent_ - b.exponent_);
  }
  bool operator==(const WideFloat&) const = default;
  std::partial_ordering operator<=>(WideFloat other) const {
    return *this == other ? std::partial_ordering::equivalent : (*this - other).mantissa_ <=> 0;
  }

  /// Exp and Pow stop at 2 to this power and its inverse, which the caller must then refuse.
  static constexpr std::int64_t kExponentLimit = 1LL << 40;
  WideFloat Exp() const;
  WideFloat Log() const;
  WideFloat Sqrt() const;
  WideFloat Pow(WideFloat power) const;

 private:
  double mantissa_ = 0;
  std::int64_t exponent_ = 0;
};

/// The exponential of any finite number that a weight could have as its logarithm.
inline Scaled ScaledExp(double power) {
  if (std::abs(power) < 170) return Scaled(std::exp(power));
  const WideFloat wide = WideFloat(power).Exp();
  return Scaled::FromExponent(wide.mantissa(), wide.exponent());
}

}  // namespace mvdb
