#pragma once

#include <vector>

#include "storage/records/packed_array.h"

namespace mvdb {

struct RowsByKey {
  /// Where the run of each key starts, and then the number of rows.
  std::vector<Row> starts;
  /// Empty if the rows are in order as they stand.
  std::vector<Row> rows;
};

/// A stable sort of rows by key. That is a value less `min`, or for a missing one `last_key`.
RowsByKey CountingSort(const PackedArray& values, Datum min, std::size_t last_key);

}  // namespace mvdb
