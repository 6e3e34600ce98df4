#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "query/program/expr.h"

// One checked rule.

namespace mvdb {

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

}  // namespace mvdb
