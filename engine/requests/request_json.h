#pragma once

#include <string>
#include <string_view>

#include "mvdb/change.h"
#include "mvdb/learn.h"
#include "mvdb/mvdb.h"
#include "mvdb/settings.h"

namespace mvdb {

// These read the bodies of the routes under /v1. An unknown or repeated field is an error.
Request ParseQueryRequest(std::string_view body, const Settings& settings);
ExplainRequest ParseExplainRequest(std::string_view body, const Settings& settings);
/// For /v1/sample or /v1/map. The body may be empty.
WorldRequest ParseWorldRequest(std::string_view body, bool is_sample, const Settings& settings);

Change ParseChange(std::string_view body, const Settings& settings);

ReviewRequest ParseReviewRequest(std::string_view body, const Settings& settings);

/// "likelihood", "marginals" or nothing, as the command and Python name it.
LearnOptions::Objective ParseObjective(std::string_view name);

}  // namespace mvdb
