#pragma once

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>
#include <numbers>

namespace mvdb {

/// A non-negative number `value * 2^(512 * scale)`: a double's precision with an exponent that no
/// product of weights can exhaust. It has no subtraction, so nothing cancels, and it is zero only
/// when a factor was, so impossible stays distinct from tiny. The scale is nearly always 0, and
/// then an operation is a double's plus one predictable branch.
class Scaled {
 public:
  constexpr Scaled() = default;

  /// `value` is finite and not negative.
  explicit Scaled(double value) : value_(value) {
    while (OutOfRange()) Rescale();
  }

  /// From the parts of another Scaled.
  static constexpr Scaled FromParts(double value, std::int64_t scale) {
    Scaled number;
    number.value_ = value;
    number.scale_ = scale;
    return number;
  }
  /// `value * 2^exponent`, for a value from 2^-256 to 2^256.
  static Scaled FromExponent(double value, std::int64_t exponent) {
    return Normal(std::ldexp(value, static_cast<int>(exponent % 512)), exponent / 512);
  }
  static constexpr Scaled One() { return FromParts(1, 0); }

  double value() const { return value_; }
  std::int64_t scale() const { return scale_; }
  bool is_zero() const { return value_ == 0; }

  double ToDouble() const {
    return scale_ == 0
               ? value_
               : std::ldexp(value_,
                            512 * static_cast<int>(std::clamp<std::int64_t>(scale_, -4, 4)));
  }

  double Log() const {
    return std::log(value_) + (512 * std::numbers::ln2 * static_cast<double>(scale_));
  }

  friend Scaled operator*(Scaled a, Scaled b) {
    return Normal(a.value_ * b.value_, a.scale_ + b.scale_);
  }
  friend Scaled operator/(Scaled a, Scaled b) {
    return Normal(a.value_ / b.value_, a.scale_ - b.scale_);
  }

  friend Scaled operator+(Scaled a, Scaled b) {
    if (a.scale_ == b.scale_) [[likely]]
      return Normal(a.value_ + b.value_, a.scale_);
    if (a.is_zero() || b.is_zero()) return a.is_zero() ? b : a;
    if (a.scale_ < b.scale_) std::swap(a, b);
    return a.scale_ - b.scale_ > 1 ? a : Normal(a.value_ + (b.value_ * 0x1p-512), a.scale_);
  }
  Scaled& operator+=(Scaled other) { return *this = *this + other; }

  friend bool operator<(Scaled a, Scaled b) {
    return a.scale_ == b.scale_ || a.is_zero() || b.is_zero() ? a.value_ < b.value_
                                                              : a.scale_ < b.scale_;
  }

 private:
  static Scaled Normal(double value, std::int64_t scale) {
    // One comparison of the exponent's bits tells a value from 2^-256 up to 2^256.
    if ((std::bit_cast<std::uint64_t>(value) >> 52) - (1023 - 256) < 512) [[likely]]
      return FromParts(value, scale);
    if (value == 0) return {};
    Scaled number = FromParts(value, scale);
    number.Rescale();
    return number;
  }

  bool OutOfRange() const { return value_ >= 0x1p256 || (value_ < 0x1p-256 && value_ > 0); }

  void Rescale() {
    scale_ += value_ > 1 ? 1 : -1;
    value_ *= value_ > 1 ? 0x1p-512 : 0x1p512;
  }

  double value_ = 0;
  std::int64_t scale_ = 0;
};

/// The probabilities that something holds and that it does not. Carrying both keeps the digits of
/// whichever is small.
struct Mass {
  Scaled yes;
  Scaled no;

  Mass operator!() const { return {no, yes}; }

  /// Scales the two to a sum of 1, which removes the rounding that they share.
  Mass Normalized() const { return {yes / (yes + no), no / (yes + no)}; }
};

}  // namespace mvdb
