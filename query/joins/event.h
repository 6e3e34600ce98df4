#pragma once

#include <bit>
#include <functional>
#include <limits>
#include <span>

#include "base/datum.h"
#include "base/lineage.h"

namespace mvdb {

/// When a match of a lifted plan holds, in one cell. It is either a formula, or just a probability
/// if the match is independent of all that it will be combined with.
///
/// A probability above one half is kept as minus its complement, so that both sides keep their
/// digits. That leaves a bit of the exponent free to tell it from a formula.
class Event {
 public:
  /// They add up to 1.
  static Event Of(double yes, double no) {
    return Event(std::bit_cast<Datum>(yes <= no ? yes : -no) | kIsProbability);
  }
  static Event Of(Formula formula) {
    if (!formula.is_constant()) return Event(formula.bits());
    return formula.negated() ? Of(0, 1) : Of(1, 0);
  }
  /// The bits of any formula are a cell too.
  explicit Event(Datum cell) : cell_(cell) {}

  Datum cell() const { return cell_; }
  bool is_formula() const { return (cell_ & kIsProbability) == 0; }
  Formula formula() const { return Formula::FromBits(static_cast<std::uint32_t>(cell_)); }
  /// The probabilities that it holds and fails. It is no formula.
  double yes() const { return ToDouble(SignMask() & kOne) + Signed(); }
  double no() const { return ToDouble(~SignMask() & kOne) - Signed(); }

  Event operator!() const {
    return Event(cell_ ^ (is_formula() ? 1 : std::numeric_limits<Datum>::min()));
  }

 private:
  static constexpr Datum kIsProbability = Datum{1} << 62;
  static constexpr Datum kOne = std::bit_cast<Datum>(1.0);

  double Signed() const { return ToDouble(cell_ & ~kIsProbability); }
  Datum SignMask() const { return cell_ < 0 ? -1 : 0; }

  Datum cell_;
};

inline bool HasFormula(std::span<const Datum> events) {
  Datum all = ~Datum{0};
  for (const Datum cell : events) all &= cell;
  return Event(all).is_formula();
}

/// Tells a lifted plan which tuples it may take as probabilities: those that no view and no
/// evidence ties to others, in a relation that nothing else reads. For one thread.
class Independence {
 public:
  virtual ~Independence() = default;

  /// Whether each row of the rule is solved by itself. If not, other rules will read them.
  virtual bool is_for_answers() const = 0;
  /// Whether the probability of every formula is exact, or else refused.
  virtual bool is_exact() const = 0;
  /// About how many of a relation's rows stay formulas. It is 0 only if none does. Finding out may
  /// read about `most_rows` numbers.
  virtual std::uint64_t TiedRows(std::uint32_t relation, double most_rows) = 0;
  /// That of a row of the relation, which has this lineage.
  virtual Event EventOf(std::uint32_t relation, Formula formula) = 0;
  /// Whether a tuple's marginal is all that an answer made of it needs: no other rule gives the
  /// answer, and there is no evidence and no sampling.
  virtual bool has_marginals() const = 0;
  /// Such a reader is for one thread, which may be any.
  using MarginalReader =
      std::function<void(std::span<const VariableId>, std::span<double> probabilities)>;
  virtual MarginalReader NewMarginalReader() const = 0;
  /// A probability becomes a new variable.
  virtual Formula FormulaOf(Event event) = 0;
};

}  // namespace mvdb
