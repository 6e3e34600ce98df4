#pragma once

#include "engine/query_run.h"
#include "engine/world.h"

namespace mvdb {

/// Hands `sink` the most likely world under the evidence of `run`.
WorldSummary RunMap(QueryRun& run, const WorldRequest& request, WorldSink& sink);

/// Hands `sink` independent random worlds. `request` has a seed.
WorldSummary RunSample(QueryRun& run, const WorldRequest& request, WorldSink& sink);

}  // namespace mvdb
