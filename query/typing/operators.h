#pragma once

#include "query/typing/typer.h"

// An interval is an Expr of kIntervalType, whose two arguments are its months and its microseconds.
// No program holds one.

namespace mvdb {

/// `+`, `-`, `*` or `/` on numbers, dates, timestamps or intervals.
Expr Arithmetic(Typer& typer, Op op, Expr left, Expr right, std::size_t at);
Expr Negated(Typer& typer, Expr operand, std::size_t at);

/// The interval that a text spells. A bare number counts in `unit`.
Expr IntervalFrom(Typer& typer, Expr text, const std::string& unit, std::size_t at);
/// The interval in months and days from the second of two moments to the first.
Expr Age(Typer& typer, const std::vector<Expr>& moments, std::size_t at);

/// Calls the ScalarFunction with this name and number of arguments. Nothing if there is none.
std::optional<Expr> CallScalar(Typer& typer, std::string_view name, std::vector<Expr> arguments,
                               std::size_t at);
/// For one that is known to exist.
Expr Scalar(Typer& typer, std::string_view name, std::vector<Expr> arguments, std::size_t at);

/// Widens each argument to the type of its letter in a ScalarFunction's `types`, and returns the
/// result's type.
Type FitArguments(Typer& typer, std::string_view name, std::string_view types,
                  std::vector<Expr>& arguments, std::size_t at);

}  // namespace mvdb
