#include "base/numbers/wide_float.h"

#include <algorithm>
#include <numbers>

namespace mvdb {
namespace {

/// `2^(whole + rest)`. A long double's further bits are those that the whole part takes up.
WideFloat PowerOfTwo(long double whole, long double rest) {
  constexpr auto kLimit = static_cast<long double>(WideFloat::kExponentLimit);
  if (!(std::abs(whole + rest) < kLimit))
    return WideFloat(1,
                     whole + rest < 0 ? -WideFloat::kExponentLimit - 1 : WideFloat::kExponentLimit);
  const long double exponent = std::floor(whole + rest);
  return WideFloat(static_cast<double>(std::exp2(whole - exponent + rest)),
                   static_cast<std::int64_t>(exponent));
}

}  // namespace

WideFloat::WideFloat(double value, std::int64_t exponent) {
  int own = 0;
  mantissa_ = std::frexp(value, &own) + 0.0;
  if (is_ordinary()) exponent_ = exponent + own;
}

double WideFloat::ToDouble() const {
  return std::ldexp(mantissa_, static_cast<int>(std::clamp<std::int64_t>(exponent_, -2000, 2000)));
}

WideFloat operator+(WideFloat a, WideFloat b) {
  if (a.is_zero() || b.is_zero()) return a.is_zero() ? b : a;
  if (a.exponent_ < b.exponent_) std::swap(a, b);
  const auto gap = static_cast<int>(std::min<std::int64_t>(a.exponent_ - b.exponent_, 100));
  return WideFloat(a.mantissa_ + std::ldexp(b.mantissa_, -gap), a.exponent_);
}

WideFloat WideFloat::Exp() const {
  const double plain = std::exp(ToDouble());
  if (!is_ordinary() || std::isnormal(plain)) return WideFloat(plain);
  return PowerOfTwo(0, ToDouble() * std::numbers::log2e_v<long double>);
}

WideFloat WideFloat::Log() const {
  if (FitsDouble()) return WideFloat(std::log(ToDouble()));
  return WideFloat(
      static_cast<double>(std::log(mantissa_) + (exponent_ * std::numbers::ln2_v<long double>)));
}

WideFloat WideFloat::Sqrt() const {
  return WideFloat(std::sqrt(mantissa_ * ((exponent_ & 1) != 0 ? 2 : 1)), exponent_ >> 1);
}

WideFloat WideFloat::Pow(WideFloat power) const {
  const double y = power.ToDouble();
  // For 0, 1 and infinity, only the side of 1 that the base lies on matters.
  const double base = FitsDouble() ? ToDouble() : std::ldexp(mantissa_, exponent_ < 0 ? -8 : 8);
  const double plain = std::pow(base, y);
  if (!is_ordinary() || !power.is_ordinary() || (FitsDouble() && std::isnormal(plain)))
    return WideFloat(plain);
  const long double whole = static_cast<long double>(exponent_ - 1) * y;
  const long double rest = std::log2(2 * std::abs(static_cast<long double>(mantissa_))) * y;
  return PowerOfTwo(whole, rest) * WideFloat(std::pow(mantissa_ < 0 ? -1 : 1, y));
}

}  // namespace mvdb
