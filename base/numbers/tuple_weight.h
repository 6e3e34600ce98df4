#pragma once

#include <limits>
#include <string>

#include "base/datum.h"
#include "base/numbers/scaled.h"
#include "base/numbers/wide_float.h"

namespace mvdb {

inline constexpr double kInfinity = std::numeric_limits<double>::infinity();

/// The weight of an uncertain tuple or a view tuple, kept in the form that the user gave. Turning
/// odds into a probability would lose the chance of absence for odds of 1e30, and the reverse
/// would print a probability of 0.9 as 0.9000000000000001.
///
/// It is a double: odds, or minus a probability. The 62 bits that doubles from -2 down leave free
/// hold odds beyond a double's range, as docs/internals/storage.md describes.
class TupleWeight {
 public:
  /// Odds lie between 2 to this power and its inverse, where they keep 34 bits or more.
  static constexpr std::int64_t kExponentLimit = (1 << 24) - 1;

  static TupleWeight FromOdds(double odds) { return TupleWeight(FromDouble(odds)); }
  static TupleWeight FromOdds(WideFloat odds);
  static TupleWeight FromProbability(double p) {
    return TupleWeight(FromDouble(p == 1 ? kInfinity : -p));
  }
  static TupleWeight FromDatum(Datum datum) { return TupleWeight(datum); }
  static TupleWeight Always() { return FromOdds(kInfinity); }
  Datum ToDatum() const { return bits_; }

  bool never() const { return bits_ == 0; }
  bool always() const { return ToDouble(bits_) == kInfinity; }
  bool is_fixed() const { return never() || always(); }
  bool is_wide() const { return static_cast<std::uint64_t>(bits_) >> 62 == 3; }

  /// It is not `always`.
  Scaled Odds() const {
    const double value = ToDouble(bits_);
    return is_wide() ? WideOdds() : Scaled(value < 0 ? -value / (1 + value) : value);
  }
  /// The odds as a double, which is 0 or infinite only if they are.
  double NearestOdds() const;

  /// The probabilities that the tuple is present and absent, without any views.
  Mass Prior() const {
    const double value = ToDouble(bits_);
    if (value < 0 && !is_wide()) return {Scaled(-value), Scaled(1 + value)};
    return always() ? Mass{Scaled::One(), {}} : Mass{Odds(), Scaled::One()}.Normalized();
  }

  /// The same for the index, which has no prior of 0. A pair of a clustering stays a variable
  /// whatever its weight, and a hard factor fixes it.
  Mass VariablePrior() const { return is_fixed() ? Mass{Scaled(0.5), Scaled(0.5)} : Prior(); }

  /// Odds and a probability are the same weight when one converts to the other.
  bool SameAs(TupleWeight other) const;
  /// As it would stand between brackets in a model.
  std::string CanonicalText() const;

 private:
  explicit TupleWeight(Datum bits) : bits_(bits) {}

  Scaled WideOdds() const;

  Datum bits_;
};

}  // namespace mvdb
