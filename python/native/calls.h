#pragma once

#include <pybind11/pybind11.h>
#include <unistd.h>

#include <csignal>
#include <memory>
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

/// Owns what may wait for a thread when it is destroyed. That thread may want the GIL to log, and a
/// forked child has no such thread to wait for.
template <typename Object>
class ThreadOwner {
 public:
  explicit ThreadOwner(std::unique_ptr<Object> object) : object_(std::move(object)) {}
  ThreadOwner(const ThreadOwner&) = delete;
  ThreadOwner& operator=(const ThreadOwner&) = delete;
  ~ThreadOwner() {
    if (process_ != getpid()) {
      std::ignore = object_.release();
      return;
    }
    const ReleasedGil released;
    object_.reset();
  }

  Object& operator*() const { return *object_; }
  Object* operator->() const { return object_.get(); }

 private:
  pid_t process_ = getpid();
  std::unique_ptr<Object> object_;
};

/// Sends errors to `mvdb.Error`, and the log to `mvdb._progress`.
void ConnectErrorsAndLog();

/// Text that may quote a file which is not UTF-8.
py::str LenientText(std::string_view text);

}  // namespace mvdb
