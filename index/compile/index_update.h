#pragma once

#include <span>
#include <vector>

#include "index/compile/compiler.h"
#include "storage/changes/editor.h"

namespace mvdb {

/// Takes partitions out of an index, and compiles `factors` into it in their place. `index` is the
/// one that `editor` edits, and `variables` are those of the partitions, ascending. The factors
/// share no variable with the partitions that stay.
void ReplacePartitions(std::span<const PartitionId> partitions,
                       std::span<const VariableId> variables, std::vector<Factor> factors,
                       GroundModel& model, const IndexDirectory& index, const Settings& settings,
                       Budget& budget, Editor& editor);

}  // namespace mvdb
