#pragma once

#include "engine/explanation.h"
#include "engine/query_run.h"

namespace mvdb {

/// Ranks the answers of `run` and explains those that `request` keeps.
Explanations ExplainAnswers(QueryRun& run, const ExplainRequest& request);

}  // namespace mvdb
