#pragma once

#include "engine/answering/query_execution.h"

namespace mvdb {

/// The query for all the tuples of the relation, under the request's evidence.
Request ReviewQuery(const ReviewRequest& request, const Snapshot& snapshot);

/// `execution` is of that query.
Result ListForReview(QueryExecution& execution, const ReviewRequest& request);

}  // namespace mvdb
