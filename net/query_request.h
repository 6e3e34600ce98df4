#pragma once

#include <string_view>

#include "config/settings.h"
#include "engine/request.h"

namespace mvdb {

/// Reads the body of POST /v1/query. An unknown or repeated field is an error.
Request ParseQueryRequest(std::string_view body, const Settings& settings);

}  // namespace mvdb
