#pragma once

#include <compare>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

namespace mvdb {

/// The Boolean variable of one uncertain tuple.
enum class VariableId : std::uint32_t {};

/// The number inside a distinct id type.
template <typename Id>
constexpr std::uint32_t Index(Id id) {
  return static_cast<std::uint32_t>(id);
}

/// Variables, and gates, each number fewer than this.
inline constexpr std::uint32_t kMaxFormulaIndex = 1U << 30;

/// A variable or a gate of a Lineage, possibly negated. Every gate is an AND: an OR is the negated
/// AND of its negated inputs, and true is gate 0, which has no inputs.
class Formula {
 public:
  constexpr Formula() = default;

  static constexpr Formula True() { return Gate(0); }
  static constexpr Formula False() { return !True(); }
  static constexpr Formula Variable(VariableId id) { return FromBits(Index(id) << 2); }
  static constexpr Formula Gate(std::uint32_t number) { return FromBits(number << 2 | 2); }
  static constexpr Formula FromBits(std::uint32_t bits) {
    Formula formula;
    formula.bits_ = bits;
    return formula;
  }

  constexpr std::uint32_t bits() const { return bits_; }
  constexpr bool negated() const { return (bits_ & 1) != 0; }
  constexpr bool is_gate() const { return (bits_ & 2) != 0; }
  constexpr bool is_constant() const { return Positive() == True(); }

  /// The number of the gate or the variable.
  constexpr std::uint32_t index() const { return bits_ >> 2; }
  constexpr VariableId variable() const { return VariableId{index()}; }

  constexpr Formula operator!() const { return FromBits(bits_ ^ 1); }
  constexpr Formula Positive() const { return FromBits(bits_ & ~1U); }
  constexpr Formula NegatedIf(bool negate) const { return negate ? !*this : *this; }

  /// The same kind of formula, with the same sign, over another number.
  constexpr Formula WithIndex(std::uint32_t number) const {
    return FromBits(number << 2 | (bits_ & 3));
  }

  constexpr auto operator<=>(const Formula&) const = default;

 private:
  std::uint32_t bits_ = 2;
};

/// Gates that can be read. A gate's inputs have lower numbers than the gate.
class GateSource {
 public:
  virtual ~GateSource() = default;

  /// One more than the highest gate number.
  virtual std::uint32_t gate_count() const = 0;

  /// The inputs of a gate. The view lasts until a gate is added to this source.
  virtual std::span<const Formula> Inputs(std::uint32_t gate) const = 0;
};

/// Renumbers formulas whose gates from `first` on have moved up by `distance`.
struct GateShift {
  std::uint32_t first = 0;
  std::uint32_t distance = 0;

  constexpr Formula operator()(Formula formula) const {
    const bool moves = formula.is_gate() && formula.index() >= first;
    return moves ? formula.WithIndex(formula.index() + distance) : formula;
  }
};

/// A growing DAG of gates over variables: the one form in which `query` tells `index` when a tuple
/// holds. It may continue an older source, whose gates it can use as inputs without copying them.
class Lineage final : public GateSource {
 public:
  Lineage() = default;

  /// `older` must outlive this object, and must not grow while it is read through it.
  explicit Lineage(const GateSource& older) : older_(&older), first_(older.gate_count()) {}

  std::uint32_t gate_count() const override {
    return first_ + static_cast<std::uint32_t>(ends_.size());
  }

  std::span<const Formula> Inputs(std::uint32_t gate) const override {
    if (gate < first_) return older_ == nullptr ? std::span<const Formula>() : older_->Inputs(gate);
    const std::uint32_t begin = gate == first_ ? 0 : ends_[gate - first_ - 1];
    return std::span(inputs_).subspan(begin, ends_[gate - first_] - begin);
  }

  /// The conjunction or disjunction of `inputs`, which is used as scratch space. Constants and
  /// repeats are folded away, so a constant never becomes a gate's input.
  Formula And(std::span<Formula> inputs);
  Formula Or(std::span<Formula> inputs);
  Formula And(Formula a, Formula b);
  Formula Or(Formula a, Formula b) { return !And(!a, !b); }

  /// Adds a gate with exactly these inputs.
  Formula AddGate(std::span<const Formula> inputs);

  /// Copies the gates of `other`, which continues an earlier state of this lineage. The result
  /// turns a formula of `other` into one of this.
  [[nodiscard]] GateShift Absorb(const Lineage& other);

  /// Forgets the gates from number `count` on.
  void Truncate(std::uint32_t count);

  /// Forgets every gate of its own.
  void Clear() { Truncate(first_); }

  std::size_t bytes() const;

  /// The inputs of all its own gates in a row, and where each gate's inputs end.
  const std::vector<Formula>& inputs() const { return inputs_; }
  const std::vector<std::uint32_t>& ends() const { return ends_; }

 private:
  const GateSource* older_ = nullptr;
  std::uint32_t first_ = 1;
  std::vector<std::uint32_t> ends_;
  std::vector<Formula> inputs_;
};

/// Forgets the gates that are added to a lineage while it lives.
class TemporaryGates {
 public:
  explicit TemporaryGates(Lineage& lineage) : lineage_(&lineage), count_(lineage.gate_count()) {}
  TemporaryGates(const TemporaryGates&) = delete;
  TemporaryGates& operator=(const TemporaryGates&) = delete;
  ~TemporaryGates() { lineage_->Truncate(count_); }

 private:
  Lineage* lineage_;
  std::uint32_t count_;
};

/// Numbers for the gates of another source, without access to them. A thread builds on this while
/// the source itself grows.
class GateNumbers final : public GateSource {
 public:
  explicit GateNumbers(std::uint32_t count) : count_(count) {}
  std::uint32_t gate_count() const override { return count_; }
  std::span<const Formula> Inputs(std::uint32_t gate) const override;

 private:
  std::uint32_t count_;
};

/// The variables under `formula`, ascending, up to about `most` of them.
std::vector<VariableId> Support(const GateSource& gates, Formula formula,
                                std::size_t most = kMaxFormulaIndex);
std::vector<VariableId> Support(const GateSource& gates, std::span<const Formula> formulas,
                                std::size_t most = kMaxFormulaIndex);

}  // namespace mvdb
