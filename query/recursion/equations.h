#pragma once

#include <optional>
#include <span>

#include "base/lineage.h"
#include "query/expressions/context.h"

namespace mvdb {

/// Replaces `formulas` by the least solution of the equations "unknown i holds where `formulas[i]`
/// does". The unknowns are the variables from `first_unknown` on. None is in a gate before
/// `first_gate`. The gates from there on are replaced too.
///
/// An unknown may be negated if the equations are locally stratified. If they are not, this returns
/// an unknown that depends on its own negation.
std::optional<std::size_t> SolveEquations(std::span<Formula> formulas, VariableId first_unknown,
                                          std::uint32_t first_gate, Lineage& lineage,
                                          const EvalContext& context);

}  // namespace mvdb
