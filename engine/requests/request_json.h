#pragma once

#include <string>
#include <string_view>

#include "mvdb/mvdb.h"
#include "mvdb/settings.h"

namespace mvdb {

// These read the bodies of the routes under /v1. An unknown or repeated field is an error.
Request ParseQueryRequest(std::string_view body, const Settings& settings);
ExplainRequest ParseExplainRequest(std::string_view body, const Settings& settings);
/// For /v1/sample or /v1/map. The body may be empty.
WorldRequest ParseWorldRequest(std::string_view body, bool is_sample, const Settings& settings);

}  // namespace mvdb
