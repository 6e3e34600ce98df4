#pragma once

#include <bitset>
#include <cstdint>
#include <functional>
#include <vector>

#include "query/language/syntax.h"

// Typed expressions and conditions over the variables of a rule.

namespace mvdb {

/// A variable of a rule, and the column of a batch that holds its values.
using Slot = std::uint32_t;
inline constexpr Slot kNoSlot = ~Slot{0};

/// Limits on one rule. The planner adds up to three slots of its own for each atom or range.
inline constexpr std::size_t kMaxRuleVariables = 320;
inline constexpr std::size_t kMaxRuleAtoms = 64;
inline constexpr std::size_t kMaxRuleComparisons = 512;
using SlotSet = std::bitset<kMaxRuleVariables + (3 * kMaxRuleAtoms)>;

enum class Op : std::uint8_t {
  kSlot,
  kConstant,
  kToFloat,
  kAdd,
  kSubtract,
  kMultiply,
  kDivide,
  kNegate,
  kExp,
  kLog,
  kLog10,
  kSqrt,
  kAbs,
  kPow,
  kFloor,
  kCeil,
  kRound,
  kRoundEven,
  kModulo,
  kQuotient,
  /// As kModulo and kQuotient, but the quotient is rounded toward zero.
  kRemainder,
  kTruncatedQuotient,
  kLeast,
  kGreatest,
  /// The model's param numbered `index`, with its key as the arguments.
  kParam,
  // These take texts or make them.
  kConcat,
  kSubstring,
  kReplace,
  kTrim,
  kSplitPart,
  kPosition,
  kParseInt,
  kParseFloat,
  kLower,
  kUpper,
  kLength,
  kHost,
  /// The ScalarFunction numbered `index`.
  kScalar,
  /// To the expression's type. `index` is a Rounding, plus 256 times the most digits, if those are
  /// limited.
  kCast,
  // These see missing values, and evaluate no more arguments than they need.
  /// By the Comparator in `index`.
  kCompare,
  /// Whether the first equals any of the others.
  kIn,
  kAnd,
  kOr,
  kNot,
  kIsMissing,
  /// Tests and their results in turn, and last the result where none holds.
  kCase,
  kCoalesce,
  /// The first says which of the others it is, from 1. It is missing if there is no such one.
  kPick,
  /// The least, or with an `index` of 1 the greatest, of those that are not missing.
  kExtreme,
  /// An int for each cell and one more for a missing cell, so that a join can match those. And
  /// back.
  kToKey,
  kFromKey,
  /// 1 where its argument meets a Failure, and otherwise missing. `at` and `index` say which.
  kFails,
  // Aggregates. An `index` of kOverBindings takes a value once for each binding, and 0 takes it
  // once.
  kCount,
  kMin,
  kMax,
  kSum,
  kAvg,
  /// That of a population.
  kVariance,
};

inline constexpr std::uint32_t kOverBindings = 1;

inline bool IsTextFunction(Op op) {
  return op >= Op::kConcat && op <= Op::kScalar;
}

/// PostgreSQL has more types, and a few results depend on which one a value would have
/// there.
enum class Origin : std::uint8_t {
  kUsual,
  /// An int of 32 bits, whose sum is an int and no decimal.
  kInteger,
  /// A float that stands for a `numeric`, whose halves are rounded away from zero.
  kNumeric,
  /// A text that is the name of a table or a column, and so matches in any case.
  kName
};

struct Expr {
  Op op = Op::kSlot;
  Type type = Type::kInt;
  /// The slot, or the place among the program's constants.
  std::uint32_t index = 0;
  std::size_t at = 0;
  std::vector<Expr> arguments;
  Origin origin = Origin::kUsual;

  /// Whether it computes nothing, and so cannot fail.
  bool is_plain() const { return op == Op::kSlot || op == Op::kConstant; }
};

/// Calls `visit` for the expression and for each inside it.
template <typename AnyExpr, typename Visit>
void ForEachPart(AnyExpr& expr, const Visit& visit) {
  visit(expr);
  for (auto& argument : expr.arguments) ForEachPart(argument, visit);
}

/// The expression with `replacement(slot)` in place of each of its slots.
Expr WithSlots(Expr expr, const std::function<Expr(const Expr&)>& replacement);

/// The slots that an expression reads.
SlotSet SlotsOf(const Expr& expr);

bool ReadsParam(const Expr& expr);

struct Condition {
  Comparator comparator = Comparator::kEqual;
  bool negated = false;
  Expr left;
  Expr right;
  /// The share of an atom's rows that pass, or 0 unless that has been measured.
  double share = 0;

  bool is_plain() const { return left.is_plain() && right.is_plain(); }
};

/// The one that says the same of the sides changed round.
inline Comparator Mirrored(Comparator comparator) {
  switch (comparator) {
    case Comparator::kLess: return Comparator::kGreater;
    case Comparator::kLessEqual: return Comparator::kGreaterEqual;
    case Comparator::kGreater: return Comparator::kLess;
    case Comparator::kGreaterEqual: return Comparator::kLessEqual;
    default: return comparator;
  }
}

}  // namespace mvdb
