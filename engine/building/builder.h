#pragma once

#include <filesystem>

#include "mvdb/build.h"
#include "query/program/program.h"
#include "storage/changes/snapshot.h"

namespace mvdb {

/// Loads, grounds, compiles and stores a checked model as `pending`, and seals that. The model's
/// paths start from `folder`. Unless `previous` is null, its sources stand in for their files, and
/// whatever else of its generation still holds is reused.
BuildReport BuildGeneration(const Program& program, const RebuildOptions& options,
                            const std::filesystem::path& folder, const Snapshot* previous,
                            const History& history, PendingGeneration& pending);

/// The counts of tuples, partitions and nodes.
BuildReport ReportOn(const Manifest& manifest);

}  // namespace mvdb
