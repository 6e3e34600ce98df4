#pragma once

#include <pybind11/pybind11.h>

#include <csignal>
#include <optional>

#include "mvdb/cancellation.h"

namespace mvdb {

namespace py = pybind11;

/// While it lives, other Python threads run.
class ReleasedGil {
 public:
  ReleasedGil() : state_(PyEval_SaveThread()) {}
  ReleasedGil(const ReleasedGil&) = delete;
  ReleasedGil& operator=(const ReleasedGil&) = delete;
  ~ReleasedGil();

 private:
  PyThreadState* state_;
};

/// The same, and on the main thread Ctrl-C cancels.
class WithoutGil {
 public:
  WithoutGil();
  WithoutGil(const WithoutGil&) = delete;
  WithoutGil& operator=(const WithoutGil&) = delete;
  ~WithoutGil();

  const Cancellation* cancellation() const;

 private:
  bool handles_interrupts_ = false;
  ReleasedGil release_;
};

/// Sends errors to `mvdb.Error`, and the log to `mvdb._progress`.
void ConnectErrorsAndLog();

/// Text that may quote a file which is not UTF-8.
py::str LenientText(std::string_view text);

}  // namespace mvdb
