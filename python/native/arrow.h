#pragma once

#include <functional>

#include "engine/output/value_column.h"
#include "mvdb/arrow.h"
#include "python/native/calls.h"

// Arrow streams to and from Python, in the capsules of Arrow's PyCapsule interface.

namespace mvdb {

/// `open()` gives a capsule, and must outlive the result. That is called without the GIL.
std::function<void(ArrowArrayStream&)> StreamOpenerOf(py::handle open);

py::capsule CapsuleOf(ColumnTable table);

/// Has pyarrow read Parquet files, so that the process does not load a second copy of its
/// libraries.
void ReadParquetByPyarrow();

}  // namespace mvdb
