#pragma once

#include "engine/answering/query_execution.h"
#include "mvdb/query_plan.h"

namespace mvdb {

QueryPlan PlanQuery(QueryExecution& execution);

}  // namespace mvdb
