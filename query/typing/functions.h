#pragma once

#include <optional>
#include <string>
#include <vector>

#include "query/typing/typer.h"

namespace mvdb {

/// A call of a function or an operator of the typer's dialect, but for aggregates. Nothing if it
/// has none of that name.
std::optional<Expr> CallFunction(Typer& typer, const std::string& name, std::vector<Expr> arguments,
                                 std::size_t at);

std::vector<std::string> FunctionNames(const Typer& typer);

/// The aggregate `op` of an argument, with the type of its result.
Expr TypedAggregate(Typer& typer, Op op, std::string_view name, Expr argument, std::size_t at);

}  // namespace mvdb
