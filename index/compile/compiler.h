#pragma once

#include <functional>
#include <vector>

#include "base/running/budget.h"
#include "index/compile/ground_model.h"
#include "index/obdd/chunk_packer.h"
#include "mvdb/settings.h"
#include "storage/records/record.h"

namespace mvdb {

/// Receives the records of an index one at a time, those of one family and array in order.
using RecordSink = std::function<void(const RecordKey& key, std::string_view bytes)>;

class PreviousIndex;

struct Reusing {
  const PreviousIndex* previous = nullptr;
  /// How many partitions were taken from it.
  std::uint64_t copies = 0;
};

/// Where a variable lies.
struct Placement {
  std::uint32_t variable = 0;
  std::uint32_t partition = 0;
  std::uint64_t address = 0;
};

/// An index of a few partitions, which are to join another. It lists its variables here, in place
/// of arrays over all.
struct IndexPart {
  /// That of the other index, so that a partition gets as long to sample as it would have there.
  double sampling_size = 0;
  std::vector<PartitionSummary> partitions;
  std::vector<Placement> placements;
};

/// Fills the directory's arrays of factors.
void ListFactors(const Lists<Factor>& partitions, IndexDirectory& directory);

/// Compiles a model's view tuples into an MV-index. The result does not depend on the threads.
/// Only with `reusing` can a later index reuse its partitions. With `part`, it reads the model on
/// this thread alone.
IndexDirectory CompileIndex(GroundModel& model, std::vector<Factor> factors,
                            const Settings& settings, Budget& budget, const RecordSink& sink,
                            Reusing* reusing = nullptr, IndexPart* part = nullptr);

}  // namespace mvdb
