#pragma once

#include <pybind11/pybind11.h>

#include <string>
#include <string_view>

#include "mvdb/database.h"
#include "python/native/calls.h"

namespace mvdb {

/// Applies the body of POST /v1/changes, with more rows to delete and to insert: by relation, the
/// name of a file, or a frame as FrameHolder takes it. Returns the JSON of the reply.
std::string ApplyBody(Changeable& target, const Settings& settings, std::string_view body,
                      const py::dict& deletes, const py::dict& inserts);

std::string JsonOfReport(const ChangeReport& report);

}  // namespace mvdb
