#pragma once

#include <span>

#include "query/program/program.h"

namespace mvdb {

/// Sorts a checked program into strata, and applies the rewrites that pay for it.
void Rewrite(Program& program, std::span<const Relation> model, bool is_query);

}  // namespace mvdb
