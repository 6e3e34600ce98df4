#pragma once

#include <string>
#include <string_view>

#include "config/settings.h"
#include "engine/mvdb.h"

namespace mvdb {

// These read the bodies of the routes under /v1. An unknown or repeated field is an error.
Request ParseQueryRequest(std::string_view body, const Settings& settings);
ExplainRequest ParseExplainRequest(std::string_view body, const Settings& settings);
/// For /v1/sample or /v1/map. The body may be empty.
WorldRequest ParseWorldRequest(std::string_view body, bool is_sample, const Settings& settings);

/// Evidence as statements. A bare body, such as `R(1), not R(2)`, is taken as one `given`.
std::string AsGivens(const std::string& text);

}  // namespace mvdb
