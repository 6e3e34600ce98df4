#include "python/native/arrow.h"

#include <pybind11/stl.h>

#include "engine/output/arrow_export.h"
#include "mvdb/error.h"
#include "storage/sources/arrow/parquet.h"

namespace mvdb {
namespace {

constexpr const char* kCapsuleName = "arrow_array_stream";

/// Moves the stream out of the capsule that `open` gives, unless it gives None.
bool TakeStream(const std::function<py::object()>& open, const Place& place,
                ArrowArrayStream& stream) {
  const py::gil_scoped_acquire gil;
  try {
    const py::object capsule = open();
    if (capsule.is_none()) return false;
    auto* own = static_cast<ArrowArrayStream*>(PyCapsule_GetPointer(capsule.ptr(), kCapsuleName));
    if (own == nullptr) throw py::error_already_set();
    stream = *own;
    own->release = nullptr;
    return true;
  } catch (const py::error_already_set& error) {
    if (error.matches(PyExc_KeyboardInterrupt)) PyErr_SetInterrupt();
    throw Error(ErrorCode::kData, py::str(error.value()), place);
  }
}

}  // namespace

std::function<void(ArrowArrayStream&)> StreamOpenerOf(py::handle open) {
  return [open](ArrowArrayStream& stream) { TakeStream([&] { return open(); }, {}, stream); };
}

py::capsule CapsuleOf(ColumnTable table) {
  using Owner = ArrowOwner<ArrowArrayStream>;
  auto stream = std::make_unique<Owner>();
  ExportArrow(std::move(table), *stream);
  return py::capsule(stream.release(), kCapsuleName, [](PyObject* capsule) {
    const std::unique_ptr<Owner> owned(
        static_cast<Owner*>(PyCapsule_GetPointer(capsule, kCapsuleName)));
  });
}

void ReadParquetByPyarrow() {
  own_parquet_opener = [](const std::string& path,
                          const std::optional<std::vector<std::size_t>>& places,
                          ArrowArrayStream& rows) {
    return TakeStream(
        [&] {
          return py::module_::import("mvdb._arrow").attr("open_parquet")(py::bytes(path), places);
        },
        {path}, rows);
  };
}

}  // namespace mvdb
