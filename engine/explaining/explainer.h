#pragma once

#include "engine/answering/query_execution.h"
#include "mvdb/explanation.h"

namespace mvdb {

/// Ranks the answers of `execution` and explains those that `request` keeps.
Explanations ExplainAnswers(QueryExecution& execution, const ExplainRequest& request);

}  // namespace mvdb
