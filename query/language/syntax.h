#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "mvdb/value.h"
#include "storage/sources/rows/source.h"

namespace mvdb {

enum class Comparator : std::uint8_t {
  kEqual,
  kNotEqual,
  kLess,
  kLessEqual,
  kGreater,
  kGreaterEqual,
  kLike,
  kIlike,
  /// Only as written. It has no right side.
  kIsMissing,
};

/// What a rule needs of `cluster R(record, first)`.
enum class ClusterUse : std::uint8_t {
  kNone,
  /// (record, first), as it is written.
  kMember,
  /// (record, record): the two share a cluster.
  kTogether,
  /// (first): it is the smallest of its cluster.
  kFirst,
  /// (record): it is the one record that stands for its cluster, which is all that a count needs.
  kLeader,
  /// (record), which is certain.
  kRecord
};

/// Statements as written. Every `at` is a byte offset in the source text.
namespace syntax {

struct Term {
  /// kParameter is a query's `$name`. The checker turns a name or a call into a model's kParam.
  enum class Kind : std::uint8_t { kLiteral, kVariable, kWildcard, kParameter, kCall, kParam };

  Kind kind = Kind::kLiteral;
  std::size_t at = 0;
  /// A variable, a parameter, a function, a relation, or an operator such as "+".
  std::string name;
  Value value;
  std::vector<Term> arguments;
  std::size_t depth = 1;
  /// For the call of an atom.
  ClusterUse cluster = ClusterUse::kNone;
  /// For an argument that names its column.
  std::string label;
  /// For a float, as it is written.
  std::string digits;
};

/// Whether `test` holds of the term or of any inside it.
template <typename Test>
bool Mentions(const Term& term, const Test& test) {
  return test(term) || std::ranges::any_of(term.arguments, [&](const Term& inner) {
           return Mentions(inner, test);
         });
}

struct Atom {
  Term call;
  bool negated = false;
  bool possible = false;
};

struct Comparison {
  Comparator comparator = Comparator::kEqual;
  std::size_t at = 0;
  Term left;
  Term right;
  bool negated = false;
};

struct ColumnDeclaration {
  std::size_t at = 0;
  WantedColumn column;
};

struct Statement {
  enum class Keyword : std::uint8_t {
    kNone,
    kTable,
    kUncertain,
    kView,
    kGiven,
    kMaybe,
    kChoice,
    kParam,
    kObserve,
    kClustering
  };

  Keyword keyword = Keyword::kNone;
  std::size_t at = 0;
  std::string name;
  std::vector<Term> head;
  std::vector<std::string> head_spellings;
  std::optional<Term> weight;
  bool weight_is_probability = false;

  std::vector<Atom> atoms;
  std::vector<Comparison> comparisons;

  /// A statement with a source has these in place of a head and a body.
  std::vector<ColumnDeclaration> columns;
  std::optional<Source> source;
  /// For a choice: how many columns stand before the bar.
  std::optional<std::uint32_t> key_columns;
  /// For `observe not`.
  bool is_denied = false;
  /// For the statement that the checker writes to make observed pairs candidates.
  bool has_default_weight = false;
  /// A param has its value in `weight`, and this is where that stands in the text.
  std::pair<std::size_t, std::size_t> value_span;
  /// Where the whole statement stands, without its point.
  std::pair<std::size_t, std::size_t> span;
};

template <typename Visit>
void ForEachTerm(const Term& term, const Visit& visit) {
  visit(term);
  for (const Term& argument : term.arguments) ForEachTerm(argument, visit);
}

template <typename Visit>
void ForEachTerm(const Statement& statement, const Visit& visit) {
  for (const Term& term : statement.head) ForEachTerm(term, visit);
  if (statement.weight) ForEachTerm(*statement.weight, visit);
  for (const Atom& atom : statement.atoms) {
    for (const Term& argument : atom.call.arguments) ForEachTerm(argument, visit);
  }
  for (const Comparison& comparison : statement.comparisons) {
    ForEachTerm(comparison.left, visit);
    ForEachTerm(comparison.right, visit);
  }
}

}  // namespace syntax
}  // namespace mvdb
