#pragma once

#include <algorithm>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "base/text/source_text.h"
#include "query/program/rule.h"
#include "storage/columns/relation.h"

// A model or a query after checking: typed, with names resolved and sugar removed.

namespace mvdb {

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
