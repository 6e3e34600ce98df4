#pragma once

#include "import/problog/problog_program.h"

namespace mvdb {

/// Prolog works from a question down, so a clause such as `0.5::heads(C).` may leave variables to
/// its callers. A model works from the facts up. Each predicate that needs such inputs gets a
/// companion NAME_wanted, which holds the inputs that it is called with, and its clauses start from
/// that.
void SupplyInputs(ProblogProgram& program);

}  // namespace mvdb
