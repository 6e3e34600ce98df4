#pragma once

#include <functional>
#include <vector>

#include "base/budget.h"
#include "index/compile/ground_model.h"
#include "index/obdd/chunk_packer.h"
#include "mvdb/settings.h"
#include "storage/records/record.h"

namespace mvdb {

/// Receives the records of an index one at a time, those of one family and array in order.
using RecordSink = std::function<void(const RecordKey& key, std::string_view bytes)>;

/// Compiles a model's view tuples into an MV-index. The result does not depend on the threads.
IndexDirectory CompileIndex(GroundModel& model, std::vector<Factor> factors,
                            const Settings& settings, Budget& budget, const RecordSink& sink);

}  // namespace mvdb
