#pragma once

#include <span>

#include "query/language/syntax.h"
#include "query/program/program.h"

namespace mvdb {

/// Reads a model's `param` statements into its `params`.
void CheckParams(std::span<const syntax::Statement> statements, Program& program);

/// Marks the params in a statement's weight, but for those that a variable or a column hides.
void MarkParams(syntax::Statement& statement, const Program& program);

}  // namespace mvdb
