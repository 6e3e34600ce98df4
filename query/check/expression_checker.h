#pragma once

#include <functional>
#include <set>
#include <string>
#include <utility>

#include "query/typing/typer.h"

namespace mvdb {

bool IsAggregate(const syntax::Term& term);

/// Whether it is the word `true` or `false`, which is a literal where a bool is expected, and a
/// variable elsewhere.
inline bool IsTruthWord(const syntax::Term& term) {
  return term.kind == syntax::Term::Kind::kVariable &&
         (term.name == "true" || term.name == "false");
}

/// Types the terms of rules.
class ExpressionChecker : public Typer {
 public:
  /// Resolves the terms that depend on where an expression stands: it must answer for a variable,
  /// and may answer for any other term to take it over.
  using Resolver = std::function<std::optional<Expr>(const syntax::Term&)>;

  ExpressionChecker(Program& program, Parameters parameters)
      : Typer(program, parameters, QueryDialect::kRules) {}

  Expr Check(const syntax::Term& term, const Resolver& resolve);

  /// Checks a call such as `count(x)`, whose argument `resolve` applies to.
  Expr CheckAggregate(const syntax::Term& call, const Resolver& resolve);

  /// `check` gives the expression of a side.
  Condition CheckComparison(const syntax::Comparison& comparison,
                            const std::function<Expr(const syntax::Term&)>& check);

  /// Reads a truth word as a literal.
  Expr TruthOf(const syntax::Term& word);
  bool WasLiteral(const syntax::Term& word) const { return truth_words_.contains(word.at); }

  /// Whether a function that makes text was checked since the last call.
  bool TakeMakesText() { return std::exchange(makes_text_, false); }

  /// For a name that means nothing else where it stands.
  void FailIfParam(const syntax::Term& term) const;

 private:
  Expr CheckCall(const syntax::Term& call, const Resolver& resolve);
  Expr CheckParam(const syntax::Term& term, const Resolver& resolve);
  void RequireDerivative(const Expr& expr, const syntax::Term& call) const;

  /// The places of those that were literals.
  std::set<std::size_t> truth_words_;
  bool makes_text_ = false;
};

}  // namespace mvdb
