#pragma once

#include <cmath>
#include <limits>
#include <string>

#include "base/datum.h"
#include "mvdb/value.h"

namespace mvdb {

inline constexpr double kInfinity = std::numeric_limits<double>::infinity();

/// The weight of an uncertain tuple or a view tuple, kept in the form that the user gave. Turning
/// odds into a probability would lose the chance of absence for odds of 1e30, and the reverse
/// would print a probability of 0.9 as 0.9000000000000001.
class TupleWeight {
 public:
  static TupleWeight FromOdds(double odds) { return TupleWeight(odds); }
  static TupleWeight FromProbability(double p) { return TupleWeight(p == 1 ? kInfinity : -p); }
  static TupleWeight FromDatum(Datum datum) { return TupleWeight(ToDouble(datum)); }
  Datum ToDatum() const { return FromDouble(encoded_); }

  bool never() const { return encoded_ == 0; }
  bool always() const { return encoded_ == kInfinity; }

  double Odds() const { return encoded_ < 0 ? -encoded_ / (1 + encoded_) : std::abs(encoded_); }

  /// The probability that the tuple is present, and that it is absent, without any views.
  double Present() const {
    if (always()) return 1;
    return encoded_ <= 0 ? std::abs(encoded_) : encoded_ / (1 + encoded_);
  }
  double Absent() const { return encoded_ < 0 ? 1 + encoded_ : 1 / (1 + encoded_); }

  /// Odds and a probability are the same weight when one converts to the other.
  bool SameAs(TupleWeight other) const {
    if ((encoded_ < 0) == (other.encoded_ < 0)) return encoded_ == other.encoded_;
    return Odds() == other.Odds() || Present() == other.Present();
  }

  /// As it would stand between brackets in a model.
  std::string Spelling() const {
    return (encoded_ < 0 ? "p = " : "") + FormatDouble(std::abs(encoded_));
  }

 private:
  explicit TupleWeight(double encoded) : encoded_(encoded) {}

  double encoded_;  ///< Odds, or minus a probability.
};

}  // namespace mvdb
