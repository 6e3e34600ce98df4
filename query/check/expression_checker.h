#pragma once

#include <functional>
#include <map>
#include <string>
#include <utility>

#include "query/program/program.h"

namespace mvdb {

/// The values of a query's `$name`s.
struct Parameters {
  const std::map<std::string, Value>* typed = nullptr;
  /// Values as a command line gives them: a number if it reads as one and is not used as text.
  const std::map<std::string, std::string>* untyped = nullptr;
};

bool IsAggregate(const syntax::Term& term);

/// Types expressions, and adds their literals and parameters to a program's constants.
class ExpressionChecker {
 public:
  /// Resolves the terms that depend on where an expression stands: it must answer for a variable,
  /// and may answer for any other term to take it over.
  using Resolver = std::function<std::optional<Expr>(const syntax::Term&)>;

  ExpressionChecker(Program& program, Parameters parameters)
      : program_(&program), parameters_(parameters) {}

  Expr Check(const syntax::Term& term, const Resolver& resolve);

  /// Checks a call such as `count(x)`, whose argument `resolve` applies to.
  Expr CheckAggregate(const syntax::Term& call, const Resolver& resolve);

  /// Checks that two values can be compared.
  Condition Compare(Comparator comparator, Expr left, Expr right, std::size_t at);

  /// Checks that `expr` is a number, and converts it to a float. `role` names it in the error.
  Expr AsFloat(Expr expr, std::string_view role) const;

  /// Whether a function that makes text was checked since the last call.
  bool TakeMakesText() { return std::exchange(makes_text_, false); }

  const Program& program() const { return *program_; }
  /// For a name that means nothing else where it stands.
  void FailIfParam(const syntax::Term& term) const;
  [[noreturn]] void Fail(std::size_t at, ErrorCode code, const std::string& cause) const;

 private:
  Expr Constant(Value value, std::size_t at);
  Expr CheckParameter(const syntax::Term& term);
  Expr CheckCall(const syntax::Term& call, const Resolver& resolve);
  void TypeArithmetic(Expr& expr, const std::string& role) const;
  void PreferText(Expr& expr);
  Expr CheckParam(const syntax::Term& term, const Resolver& resolve);
  void Require(Expr& argument, Type type, const syntax::Term& call);
  void RequireDerivative(const Expr& expr, const syntax::Term& call) const;

  Program* program_;
  Parameters parameters_;
  /// The spelling of each constant that came from an untyped parameter.
  std::map<std::uint32_t, std::string> spellings_;
  bool makes_text_ = false;
};

}  // namespace mvdb
