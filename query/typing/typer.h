#pragma once

#include <map>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "base/types/cells.h"
#include "base/types/decimal.h"
#include "query/program/program.h"

namespace mvdb {

/// The values of a query's `$name`s.
struct Parameters {
  const std::map<std::string, Value>* typed = nullptr;
  /// Values as a command line gives them: a number if it reads as one and is not used as text.
  const std::map<std::string, std::string>* untyped = nullptr;
  const std::map<std::string, Type>* types = nullptr;
  const std::map<std::string, std::string>* session = nullptr;
  /// Whether the program is only checked, so that a parameter needs no value. Its uses then have
  /// the types that their places expect.
  bool may_be_absent = false;
};

enum class QueryDialect : std::uint8_t { kRules, kSql };

/// Makes typed expressions for both syntaxes, and adds their literals and parameters to a program's
/// constants.
class Typer {
 public:
  Typer(Program& program, Parameters parameters, QueryDialect dialect)
      : program_(&program), parameters_(parameters), dialect_(dialect) {}

  const Program& program() const { return *program_; }
  bool will_run() const { return !parameters_.may_be_absent; }
  bool is_sql() const { return dialect_ == QueryDialect::kSql; }
  [[noreturn]] void Fail(std::size_t at, ErrorKind kind, const std::string& cause) const;

  /// An int, a float, a text or, as a text, a missing value.
  Expr Literal(Value value, std::size_t at);
  /// For an integral type, `cell` is the cell.
  Expr Literal(Value cell, Type type, std::size_t at);
  Expr Truth(bool truth, std::size_t at) {
    return Literal(std::int64_t{truth ? 1 : 0}, Type::kBool, at);
  }
  /// As SQL reads a number: an int, or else a decimal, or else a float. Nothing if it spells none.
  std::optional<Expr> Number(std::string_view spelling, std::size_t at);
  /// A literal of a rule, which remembers its digits in case it meets a decimal.
  Expr Float(double value, std::string spelling, std::size_t at);
  Expr Parameter(const std::string& name, std::size_t at);
  /// The settings of the session that asks.
  std::map<std::string, std::string> SessionSettings();
  /// The items of a literal or a parameter that spells an array, such as '{1,2}', as untyped
  /// literals. Nothing for any other expression.
  std::optional<std::vector<Expr>> ItemsOf(const Expr& array, Type item_type);
  Expr Now(std::size_t at);

  /// Null unless it is a constant that is the same in every request.
  const Value* LiteralOf(const Expr& expr) const;
  /// Whether two expressions are written alike.
  bool AreSame(const Expr& a, const Expr& b) const;

  /// An operation on arguments whose types are right for it. SQL's is computed at once if they are
  /// all literals.
  Expr Apply(Op op, Type type, std::vector<Expr> arguments, std::size_t at,
             std::uint32_t index = 0);

  /// Gives a literal or a parameter the type that its place expects, where the dialect allows that.
  void Adapt(Expr& expr, Type type);
  /// Whether it would take any type: in SQL, a quoted literal, a text parameter or NULL.
  bool IsUntyped(const Expr& expr) const;
  /// Its type, or the one that a constant text or float spells.
  Type SpelledType(const Expr& expr) const;
  /// Adapts each of two operands to the other.
  void AdaptToEachOther(Expr& left, Expr& right);
  /// Adapts it, and makes any conversion that loses nothing. False if that does not give it the
  /// type.
  bool Widen(Expr& expr, Type type);
  /// Widens it, or fails with "`role` must be ...".
  Expr As(Type type, Expr expr, std::string_view role);
  Expr AsFloat(Expr expr, std::string_view role) { return As(Type::kFloat, std::move(expr), role); }
  /// Widens them to one type. `role` names them in the error.
  Type Unify(std::span<Expr* const> exprs, std::string_view role);
  Type Unify(std::vector<Expr>& exprs, std::string_view role);
  /// A conversion that was asked for. `digits`, unless it is 0, limits those of a decimal.
  Expr Cast(Expr expr, Type type, std::size_t at, Rounding rounding = Rounding::kHalfAway,
            int digits = 0);
  /// Fails if no cell can hold it.
  void RequireCell(const Expr& expr) const;

  /// Checks that two values can be compared.
  Condition Compare(Comparator comparator, Expr left, Expr right, std::size_t at);
  /// The same comparison as a bool.
  Expr Test(Comparator comparator, Expr left, Expr right, std::size_t at);

 private:
  /// Nothing if it has no value.
  std::optional<Expr> Folded(const Expr& expr, std::string* fault = nullptr);
  std::optional<Expr> AsDecimal(const Expr& expr);
  Expr ParameterAs(Type type, const Expr& parameter);
  Expr Converted(Expr expr, Type type, std::size_t at, std::uint32_t how = 0);
  const std::string* ParameterOf(const Expr& expr) const;
  bool IsAbsentParameter(const Expr& expr) const;

  Program* program_;
  Parameters parameters_;
  QueryDialect dialect_;
  /// By constant: how an untyped parameter, or a rule's float, was spelled.
  std::map<std::uint32_t, std::string> untyped_;
  std::map<std::uint32_t, std::string> digits_;
};

/// The arguments of an operation, moved into a list.
template <typename... Operand>
std::vector<Expr> Operands(Operand... operands) {
  std::vector<Expr> all;
  (all.push_back(std::move(operands)), ...);
  return all;
}

/// The Origin of a result of this type.
Origin CommonOrigin(std::span<const Expr> operands, Type type);

}  // namespace mvdb
