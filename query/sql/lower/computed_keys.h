#pragma once

#include "query/sql/lower/agenda.h"
#include "query/sql/lower/program_writer.h"

namespace mvdb::sql {

/// A join needs an index, and only columns have one. So where nothing but an equality of two
/// expressions joins two atoms, one of them becomes a helper that has its expression as a column.
void IndexComputedKeys(Block& block, const Agenda& agenda, ProgramWriter& program);

}  // namespace mvdb::sql
