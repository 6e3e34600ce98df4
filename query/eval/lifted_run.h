#pragma once

#include "query/groups/grouper.h"

namespace mvdb {

/// Runs a lifted plan, and hands the tuples of its rule to `sink` on the calling thread. No tuple
/// comes twice. Their lineage is Events, whose gates last.
///
/// The work is cut into the same morsels for any number of threads, so no digit depends on that.
void RunLifted(const Rule& rule, const Plan& plan, const EvalContext& context, Lineage& lineage,
               const RowSink& sink);

}  // namespace mvdb
