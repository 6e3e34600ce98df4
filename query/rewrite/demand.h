#pragma once

#include <span>

#include "query/program/program.h"

namespace mvdb {

/// Rewrites a recursive query so that its helpers hold only the rows that its constants lead to.
///
/// This is the magic-set transformation (Bancilhon, Maier, Sagiv and Ullman, 1986). A helper that
/// is read with some columns known gets a *version* for those columns, whose rules also ask for a
/// row of a *demand*: a certain relation of the values that are wanted. Demands run over
/// candidates, so no lineage changes.
void RestrictToDemand(Program& program, std::span<const Relation> model);

}  // namespace mvdb
