#pragma once

#include <span>

#include "query/program/program.h"

namespace mvdb {

/// Rewrites `P(a, c) :- P(a, b), P(b, c)` to take one step of P's other rules at a time. The rows
/// are the same, but a path is then found once and not at every place where it could be cut, and
/// its lineage is a system of linear equations.
void LineariseClosures(Program& program, std::span<const Relation> model);

}  // namespace mvdb
