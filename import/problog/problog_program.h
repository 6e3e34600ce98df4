#pragma once

#include <map>
#include <optional>
#include <set>

#include "import/problog/prolog_reader.h"

namespace mvdb {

/// One condition of a body. A test is `=`, `\=`, `is`, `between` or a comparison.
struct Goal {
  PrologTerm term;
  bool is_test = false;
  bool negated = false;
  /// Whether it asks only that the atom could hold.
  bool is_possible = false;
};

/// Whether a test takes its sides as they are, and not as arithmetic. Of these, only `=` binds.
inline bool ComparesSymbols(const PrologTerm& test) {
  return test.name == "=" || test.name == "==" || test.name == "\\=" || test.name[0] == '@';
}

/// A clause with one head and no disjunction.
struct Clause {
  enum class Kind : std::uint8_t {
    kRule,
    kCause,
    /// The head's last argument is the alternative, and the others are the key.
    kChoice,
    /// The head is an atom that is asked about where the body holds.
    kQuery,
    /// The body is known to have a match, or to have none.
    kGiven,
    kDenied,
  };

  Kind kind = Kind::kRule;
  PrologTerm head;
  std::optional<PrologTerm> probability;
  std::vector<Goal> body;

  bool defines_head() const { return kind <= Kind::kChoice; }
};

/// A program whose disjunctions and annotated disjunctions have become helper predicates.
struct ProblogProgram {
  SourceText source;
  std::vector<Clause> clauses;
  /// By signature, the places of its clauses.
  std::map<std::string, std::vector<std::size_t>> predicates;

  void Add(Clause clause) {
    if (clause.defines_head()) predicates[clause.head.Signature()].push_back(clauses.size());
    clauses.push_back(std::move(clause));
  }

  /// Calls `visit` with the head and the goal, for each atom in the body of a predicate's clause.
  void ForEachCall(auto visit) const {
    for (const Clause& clause : clauses) {
      for (const Goal& goal : clause.body) {
        if (clause.defines_head() && !goal.is_test) visit(clause.head, goal);
      }
    }
  }

  [[noreturn]] void Refuse(std::size_t at, const std::string& cause) const {
    throw source.ErrorAt(at, ErrorCode::kInvalidRule, cause);
  }
};

/// By signature, a number that predicates share if they call each other.
std::map<std::string, std::size_t> ComponentsOf(const ProblogProgram& program);

/// Follows the name of a variable that belongs to one negation alone.
constexpr std::string_view kInNegation = "#not";

using Variables = std::set<std::string>;

void AddVariables(const PrologTerm& term, Variables& variables);
inline Variables VariablesOf(const PrologTerm& term) {
  Variables variables;
  AddVariables(term, variables);
  return variables;
}

/// Reads a program, and refuses by name what is not supported.
ProblogProgram ParseProblog(SourceText source);

}  // namespace mvdb
