#pragma once

#include <vector>

#include "mvdb/status.h"
#include "storage/changes/snapshot.h"

namespace mvdb {

/// The `observe` statements of the model that a row of a table can reach.
std::vector<VerdictRule> VerdictRulesOf(const Snapshot& snapshot);

}  // namespace mvdb
