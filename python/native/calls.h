#pragma once

#include <pybind11/pybind11.h>
#include <csignal>
#include <optional>
#include "mvdb/cancellation.h"

namespace mvdb {

namespace py = pybind11;

/// While it lives, other Python threads run. On the main thread, Ctrl-C also cancels.
class WithoutGil {
 public:
  WithoutGil();
  WithoutGil(const WithoutGil&) = delete;
  WithoutGil& operator=(const WithoutGil&) = delete;
  ~WithoutGil();

  const Cancellation* cancellation() const;

 private:
  bool handles_interrupts_ = false;
  py::gil_scoped_release release_;
};

/// Sends errors to `mvdb.Error`, and the log to `mvdb._progress`.
void ConnectErrorsAndLog();

/// Text that may quote a file which is not UTF-8.
py::str LenientText(std::string_view text);

}  // namespace mvdb
