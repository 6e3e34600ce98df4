#pragma once

#include "mvdb/build.h"
#include "storage/changes/snapshot.h"

namespace mvdb {

/// Whether a rebuild only adds a few rows to a large database, under the settings of its build.
bool IsSmallAppend(const Snapshot& previous, const RebuildOptions& options);

/// Makes such a rebuild a change. It is still published as a new generation, as any rebuild is.
BuildReport AppendAsChange(const WriterLock& lock, const std::shared_ptr<const Snapshot>& previous,
                           const RebuildOptions& options);

}  // namespace mvdb
