#pragma once

#include <filesystem>

#include "mvdb/cancellation.h"
#include "mvdb/settings.h"

namespace mvdb {

/// Serves a database over HTTP until SIGTERM or SIGINT, then lets running requests finish and
/// returns. SIGHUP switches to the newest generation. `stopped` tells of a SIGTERM before the call.
void Serve(const std::filesystem::path& database, const Settings& settings,
           const Cancellation& stopped);

}  // namespace mvdb
