#pragma once

#include <functional>
#include <vector>

#include "base/budget.h"
#include "index/compile/ground_model.h"
#include "index/obdd/chunk_packer.h"
#include "mvdb/settings.h"

namespace mvdb {

/// Receives the chunks of an index in order, one at a time.
using ChunkSink = std::function<void(std::uint32_t number, const Chunk& chunk)>;

/// Compiles a model's view tuples into an MV-index. The result does not depend on the threads.
IndexDirectory CompileIndex(GroundModel& model, std::vector<Factor> factors,
                            const Settings& settings, Budget& budget, const ChunkSink& sink);

}  // namespace mvdb
