#pragma once

#include <span>
#include <vector>

#include "index/compile/compiler.h"
#include "index/sampling/local_resampling.h"
#include "storage/changes/editor.h"

namespace mvdb {

/// Gives a sampled partition other factors, `levels` variables, and new worlds for `pairs`.
void AmendSampledPartition(PartitionId partition, std::uint32_t levels,
                           std::span<const Factor> factors, std::span<const ResampledPair> pairs,
                           const SamplingSummary& summary, const IndexDirectory& index,
                           Editor& editor);

/// Takes partitions out of an index, and compiles `factors` into it in their place. `index` is the
/// one that `editor` edits, and `variables` are those that they had. The factors
/// share no variable with the partitions that stay.
void ReplacePartitions(std::span<const PartitionId> partitions,
                       std::span<const VariableId> variables, std::vector<Factor> factors,
                       GroundModel& model, const IndexDirectory& index, const Settings& settings,
                       Budget& budget, Editor& editor);

}  // namespace mvdb
