#pragma once

#include <cmath>
#include <limits>

namespace mvdb::lifted {

/// A probability, with a first-order bound on how far rounding has moved it.
template <typename Real>
class Bounded {
 public:
  Bounded() = default;
  explicit Bounded(double exact) : value_(exact) {}

  long double value() const { return static_cast<long double>(value_); }
  long double error() const { return error_; }
  bool is_zero() const { return value_ == 0 && error_ == 0; }
  bool is_one() const { return value_ == 1; }

  friend Bounded operator+(const Bounded& a, const Bounded& b) {
    return {a.value_ + b.value_, a.error_ + b.error_};
  }
  friend Bounded operator*(const Bounded& a, const Bounded& b) {
    return {a.value_ * b.value_, (a.error_ * (b.size() + b.error_)) + (b.error_ * a.size())};
  }
  /// `b` is not zero.
  friend Bounded operator/(const Bounded& a, const Bounded& b) {
    return {a.value_ / b.value_, (a.error_ + (b.error_ * a.size() / b.size())) / b.size()};
  }
  Bounded operator!() const { return {1 - value_, error_}; }
  /// That either of two independent events holds.
  friend Bounded operator|(const Bounded& a, const Bounded& b) {
    return {a.value_ + (b.value_ * (1 - a.value_)),
            (a.error_ * (std::abs(1 - b.size()) + b.error_)) + (b.error_ * std::abs(1 - a.size()))};
  }

 private:
  /// The result of an operation or two, which have rounded it again.
  Bounded(Real value, long double error)
      : value_(std::move(value)),

        error_(error + (kRounding * size())) {}

  long double size() const { return std::abs(value()); }

  static inline const auto kRounding =
      2 * static_cast<long double>(std::numeric_limits<Real>::epsilon());

  Real value_{};
  long double error_ = 0;
};

}  // namespace mvdb::lifted
