#pragma once

#include "engine/answering/query_execution.h"
#include "mvdb/world.h"

namespace mvdb {

/// Hands `sink` the most likely world under the evidence of `execution`.
WorldSummary ListBestWorld(QueryExecution& execution, const WorldRequest& request, WorldSink& sink);

/// Hands `sink` independent random worlds. `request` has a seed.
WorldSummary ListRandomWorlds(QueryExecution& execution, const WorldRequest& request,
                              WorldSink& sink);

}  // namespace mvdb
