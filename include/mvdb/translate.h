#pragma once

#include <filesystem>

#include "cancellation.h"
#include "export.h"

namespace mvdb {

/// Writes the paper's tuple-independent database to `folder`, which is new or empty: a CSV file for
/// each certain and uncertain relation and for each view's NV, and the query W in `W.rules`.
MVDB_EXPORT void translate(const std::filesystem::path& database,
                           const std::filesystem::path& folder,
                           const Cancellation* cancellation = nullptr);

}  // namespace mvdb
