#pragma once

#include <algorithm>
#include <bitset>
#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "base/text/source_text.h"
#include "query/language/syntax.h"
#include "storage/columns/relation.h"

// A model or a query after checking: typed, with names resolved and sugar removed.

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

/// Every argument is a distinct slot or kNoSlot. A constant, an expression or a repeated variable
/// has become a new slot and an equality, which the planner may turn into a lookup.
struct Atom {
  /// The relation's number: the model's relations first, then the program's own.
  std::uint32_t relation = 0;
  /// For a relation of the model there may be one more, for the row's number. No other atom has
  /// that slot.
  std::vector<Slot> arguments;
  /// False for a certain relation, and under `possible`.
  bool uncertain = false;
};

/// `slot = value`, where no atom binds the slot.
struct Definition {
  Slot slot = 0;
  Expr value;
};

struct RangeBound {
  Expr value;
  bool strict = false;
};

/// `low <= slot <= high`, where no atom binds the slot.
struct Range {
  Slot slot = 0;
  RangeBound low;
  RangeBound high;
};

struct Body {
  std::vector<Atom> atoms;
  std::vector<Condition> conditions;
  std::vector<Definition> definitions;
  std::vector<Range> ranges;
  /// Bodies that must have no match. Each has one atom.
  std::vector<Body> negations;
  /// Whether the shares of its conditions have been measured.
  bool is_measured = false;

  bool uncertain() const;
};

/// Turns the rows of a rule into those of a `cluster` atom that agree with them.
struct ClusterExpansion {
  ClusterUse use = ClusterUse::kMember;
  /// The relation of the clustering's blocks.
  std::uint32_t blocks = 0;
  /// For each column of the atom, whether the rule's head gives it.
  std::vector<bool> known;
};

struct SortKey {
  Expr value;
  bool is_descending = false;
  bool has_missing_first = false;
};

/// Gives the rows of a certain rule one more column: their place in an order. Its slots are the
/// head's columns.
struct Ranking {
  enum class Function : std::uint8_t { kRowNumber, kRank, kDenseRank };

  Function function = Function::kRowNumber;
  /// The count starts again for each value of these.
  std::vector<Expr> partition;
  std::vector<SortKey> order;
};

/// Makes the one rule of a relation certain, by solving it as an answer. Unless its head has
/// expected values, each row gets one more column: its probability.
struct Measurement {
  /// A relation without columns.
  std::optional<Atom> evidence;
};

/// A rule's matches are grouped by `keys`. The head, the weight and `having` are then evaluated
/// once a group, over slots that hold its keys, its dependent values and its aggregates in turn.
struct Rule {
  std::size_t at = 0;
  Body body;
  std::vector<Type> slot_types;
  /// Empty for a slot that the checker made.
  std::vector<std::string> slot_names;
  /// Whether it calls a function that makes text, which only one thread may add to a dictionary.
  bool makes_text = false;

  std::vector<Expr> keys;
  /// Values outside the head, such as a weight, that all matches of a group must agree on.
  std::vector<Expr> dependents;
  std::vector<Expr> aggregates;
  /// The named variables, when a `sum` or an `avg` needs their distinct bindings.
  std::vector<Slot> binding_slots;

  std::vector<Expr> head;
  std::vector<Condition> having;
  std::optional<Expr> weight;
  bool weight_is_probability = false;
  bool is_choice = false;
  /// Whether its aggregates are taken in each world, and whether the head has their means.
  bool is_per_world = false;
  bool is_expected = false;

  /// For a `maybe` rule, the relation of its coins. That has one rule with the same body, whose
  /// head is the body's variables, and whose `effect` gives the head of this rule from those.
  std::optional<std::uint32_t> coins;
  std::vector<Expr> effect;

  /// Whether its weight gives way to that of any other rule for the same tuple.
  bool has_default_weight = false;
  std::optional<ClusterExpansion> cluster;
  std::optional<Ranking> ranking;
  std::optional<Measurement> measurement;
  /// Unless it is empty, a query fails with this cause if the rule has a match in some world.
  std::string refusal;

  /// A rule with a source has no body. Its weight reads the slots of `source_columns`, of which
  /// the first are the relation's own.
  std::optional<Source> source;
  std::vector<WantedColumn> source_columns;
};

/// Calls `visit(atom, is_negated)` for each atom of a rule. Evidence counts as negated.
template <typename AnyRule, typename Visit>
void ForEachAtom(AnyRule& rule, Visit visit) {
  for (auto& atom : rule.body.atoms) visit(atom, false);
  for (auto& negation : rule.body.negations) visit(negation.atoms[0], true);
  if (rule.measurement && rule.measurement->evidence) visit(*rule.measurement->evidence, true);
}

/// The statements with one name.
struct DefinedRelation {
  Relation schema;
  std::vector<Rule> rules;
  /// For a clustering, the relation of its blocks. That has no rule, and is made along with it.
  std::optional<std::uint32_t> blocks;
};

inline bool IsMeasured(const DefinedRelation& relation) {
  return !relation.rules.empty() && relation.rules[0].measurement;
}
inline bool IsAssertion(const DefinedRelation& relation) {
  return !relation.rules.empty() && !relation.rules[0].refusal.empty();
}

/// A `sum` or an `avg` of a column, which counts equal rows of its atom once.
struct SummedAtom {
  std::size_t at = 0;
  std::string function;
  std::uint32_t relation = 0;
  /// Its columns that are not `_`.
  std::vector<std::uint32_t> named_columns;
  /// The atom with a name for each `_`.
  std::string rewritten;
};

/// Relations that are evaluated together: those that read each other, and their coins or blocks.
struct Stratum {
  /// Their numbers.
  std::uint32_t begin = 0;
  std::uint32_t end = 0;
  bool is_recursive = false;

  bool Has(std::uint32_t relation) const { return relation >= begin && relation < end; }
  /// Whether the rule reads one of them.
  bool IsReadBy(const Rule& rule) const { return IsJoinedBy(rule.body) || IsNegatedBy(rule); }
  bool IsJoinedBy(const Body& body) const {
    return std::ranges::any_of(body.atoms, [&](const Atom& atom) { return Has(atom.relation); });
  }
  bool IsNegatedBy(const Rule& rule) const {
    return std::ranges::any_of(rule.body.negations,
                               [&](const Body& body) { return IsJoinedBy(body); });
  }
};

/// A named number, or one for each key.
struct Param {
  /// A value as the model gives it.
  struct Setting {
    /// Empty for the declaration.
    std::vector<Value> key;
    double value = 0;
    /// Where the value stands in the text.
    std::pair<std::size_t, std::size_t> span;
  };

  std::string name;
  std::vector<Type> key_types;
  /// The declaration comes first.
  std::vector<Setting> settings;
};

/// An `observe` statement. Its rule gives the tuples.
struct Observation {
  std::uint32_t relation = 0;
  bool holds = true;
  DefinedRelation tuples;
};

/// How the rows of an answer are shown. Its slots are the answer's columns, and then its
/// probability.
struct Listing {
  std::vector<std::string> names;
  std::vector<Expr> columns;
  std::vector<SortKey> order;
  /// Ints that read no slot.
  std::optional<Expr> limit;
  std::optional<Expr> offset;
  /// Whether the rows are those of ordinary SQL, which may repeat and have no probability of their
  /// own.
  bool is_certain = false;

  /// Whether the answers come in its order, and not by probability.
  bool is_ordered() const { return is_certain || !order.empty() || limit || offset; }
};

/// What SQL's INSERT, UPDATE or DELETE does with the rows of its answer. A row has all the columns
/// of a row to delete, unless it is an INSERT, and then the values for `columns`. Those of an
/// INSERT may come several times, each for one more row.
struct Modification {
  enum class Kind : std::uint8_t { kInsert, kUpdate, kDelete };

  Kind kind = Kind::kInsert;
  /// The relation whose source it changes.
  std::string relation;
  /// Places among the columns of that source.
  std::vector<std::uint32_t> columns;
};

/// The parameter that holds the time at which a query began.
inline constexpr std::string_view kNowParameter = "$now";

struct Program {
  SourceText source;
  /// Literals and parameters. One of an integral type is its cell. A plan does not depend on their
  /// values.
  std::vector<Value> constants;
  struct ParameterUse {
    std::string name;
    std::uint32_t constant;
    /// What its value is converted to before the query runs, if it is not used as it is.
    std::optional<Type> type;
    std::size_t at = 0;
  };
  std::vector<ParameterUse> parameters;
  /// The parameters that spell arrays, with the type of their items.
  std::map<std::string, Type> lists;
  /// False once an array's items or a session's settings have become literals.
  bool is_reusable = true;

  std::vector<Param> params;

  /// The number of the first of `relations`; those before are the model's.
  std::uint32_t first_relation = 0;
  std::vector<DefinedRelation> relations;
  /// They cover `relations` in order, each after those that it reads.
  std::vector<Stratum> strata;

  std::span<const DefinedRelation> RelationsOf(const Stratum& stratum) const {
    return std::span(relations).subspan(stratum.begin - first_relation,
                                        stratum.end - stratum.begin);
  }

  /// For a query: the answer's place in `relations`, and a relation without columns for each given.
  std::optional<std::size_t> answer;
  std::vector<DefinedRelation> givens;
  /// For SQL.
  std::optional<Listing> listing;
  std::optional<Modification> modification;
  /// For a labels file.
  std::vector<Observation> observations;
  /// For WarningsOf.
  std::vector<std::pair<std::size_t, std::string>> surprises;
  std::vector<SummedAtom> summed_atoms;
};

}  // namespace mvdb
