#pragma once

#include "engine/output/value_column.h"
#include "mvdb/arrow.h"

namespace mvdb {

/// Fills in a stream that makes each batch of the table as it is asked for. It shares the columns,
/// and may be read on any thread.
void ExportArrow(ColumnTable table, ArrowArrayStream& stream);

}  // namespace mvdb
