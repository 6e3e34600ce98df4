#pragma once

#include <filesystem>

#include "mvdb/settings.h"

namespace mvdb {

/// Serves a database over HTTP until SIGTERM or SIGINT, then lets running requests finish and
/// returns. SIGHUP switches to the newest generation.
void Serve(const std::filesystem::path& database, const Settings& settings);

}  // namespace mvdb
