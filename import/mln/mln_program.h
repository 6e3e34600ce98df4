#pragma once

#include <algorithm>
#include <cstdint>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "base/text/source_text.h"
#include "base/text/text.h"

namespace mvdb {

// A Markov logic program and its evidence, as Alchemy and Tuffy write them.

struct MlnPredicate {
  std::string name;
  std::vector<std::string> types;
  /// The arguments marked `!`: for any value of the others, exactly one value of these holds.
  std::vector<std::size_t> exclusive;
  /// Unless the mark is `?`, which allows none.
  bool needs_one = true;
  /// Marked `*`.
  bool closed = false;
  /// The evidence, with whether each tuple is true.
  std::map<std::vector<std::string>, bool> known;
  /// The tuples that it marks unknown.
  std::set<std::vector<std::string>> unknown;
};

struct MlnTerm {
  std::string name;
  bool is_variable = false;
};

/// `a => b` is read as `!a v b`, and FORALL as the negation of an EXIST.
struct MlnFormula {
  enum class Kind : std::uint8_t { kAtom, kEqual, kAnd, kOr, kIff, kExists };

  Kind kind = Kind::kAtom;
  bool negated = false;
  std::string predicate;
  /// The arguments, the two sides, or the quantified variables.
  std::vector<MlnTerm> terms;
  std::vector<MlnFormula> parts;
};

struct MlnRule {
  std::size_t at = 0;
  std::string text;
  /// A natural logarithm; nothing for a hard formula.
  std::optional<double> weight;
  /// Whether the weight is only a start for learning, and the `+` variables that it depends on.
  bool is_learned = false;
  std::vector<std::string> weight_keys;
  /// Those that `#unique` keeps in ascending order.
  std::vector<std::string> ordered;
  MlnFormula formula;
  /// The type of each variable. A quantified variable has a name that no other has.
  std::map<std::string, std::string> types;
};

struct MlnProgram {
  SourceText source;
  std::vector<MlnPredicate> predicates;
  std::vector<MlnRule> rules;
  /// Whether variables are written `?x`. Any other name is then a constant.
  bool has_marked_variables = false;
  /// The constants of each type, from declarations, formulas and evidence.
  std::map<std::string, std::set<std::string>> domains;

  /// Null if there is none of that name.
  MlnPredicate* Find(std::string_view name) {
    const auto found = std::ranges::find(predicates, name, &MlnPredicate::name);
    return found == predicates.end() ? nullptr : &*found;
  }
  /// The cause for an error about a name that Find lacks.
  std::string Undeclared(const std::string& name) const {
    std::vector<std::string> names(predicates.size());
    std::ranges::transform(predicates, names.begin(), &MlnPredicate::name);
    return "the predicate " + Quoted(name) + " is not declared" + DidYouMean(name, names);
  }
};

/// Both throw at the first fault, and refuse by name what they do not support.
MlnProgram ParseMln(SourceText source);
void ReadMlnEvidence(const SourceText& evidence, MlnProgram& program);

}  // namespace mvdb
