#pragma once

#include "query/program/program.h"

namespace mvdb {

/// Where a query's answer or a measurement only filters and computes from the rows of one helper
/// with aggregates, it takes that helper's place. An answer's aggregates are convolved, where a
/// helper's are circuits of adders.
void InlineGroups(Program& program);

}  // namespace mvdb
