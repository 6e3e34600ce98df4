#pragma once

#include <filesystem>

#include "mvdb/cancellation.h"
#include "mvdb/settings.h"

namespace mvdb {

/// Serves a database over HTTP, and perhaps PostgreSQL's protocol, until SIGTERM or SIGINT. It then
/// lets running requests finish, and returns. SIGHUP switches to the newest generation and
/// certificate. `stopped` tells of a SIGTERM before the call.
void Serve(const std::filesystem::path& database, const Settings& settings,
           const Cancellation& stopped);

}  // namespace mvdb
