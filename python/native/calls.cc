#include "python/native/calls.h"

#include <cxxabi.h>
#include <unistd.h>

#include <atomic>

#include "base/log.h"
#include "base/text/unicode.h"
#include "mvdb/error.h"

namespace mvdb {
namespace {

// Only the main thread sets these, and only in its outermost call.
Cancellation interruption;
struct sigaction pythons_action;
bool is_handling = false;

void Interrupt(int signal) {
  interruption.Cancel();
  pythons_action.sa_handler(signal);
}

void Raise(std::string_view code, const char* message, const Place& place) {
  const auto known = [](std::size_t number) -> py::object {
    return number == 0 ? py::object(py::none()) : py::int_(number);
  };
  const py::object type = py::module_::import("mvdb._errors").attr("Error");
  const py::object file = place.file.empty() ? py::object(py::none()) : LenientText(place.file);
  PyErr_SetObject(
      type.ptr(),
      type(LenientText(message), code, known(place.line), known(place.column), file).ptr());
}

void Translate(std::exception_ptr failure) {
  try {
    std::rethrow_exception(std::move(failure));
  } catch (const Error& error) {
    if (PyErr_CheckSignals() == 0) Raise(Name(error.code()), error.what(), error.place());
  } catch (const InternalError& error) {
    Raise("internal", error.what(), {});
  }
}

/// Once Python is exiting, it ends a thread that asks for the GIL by unwinding it, which would
/// abort the process. The thread waits for the exit instead.
template <typename Take>
void TakeGil(Take take) {
  try {
    take();
  } catch (const abi::__forced_unwind&) {
    while (true) pause();
  }
}

void Forward(LogLevel level, std::string_view line) {
  std::optional<py::gil_scoped_acquire> gil;
  TakeGil([&] { gil.emplace(); });
  try {
    py::module_::import("mvdb._progress")
        .attr("report")(LenientText(line), level >= LogLevel::kWarn);
  } catch (py::error_already_set& error) {
    // An interrupt that lands here is raised again once the call returns.
    error.matches(PyExc_KeyboardInterrupt) ? PyErr_SetInterrupt()
                                           : error.discard_as_unraisable("mvdb's progress");
  }
}

}  // namespace

ReleasedGil::~ReleasedGil() {
  TakeGil([&] { PyEval_RestoreThread(state_); });
}

WithoutGil::WithoutGil() {
  thread_local const bool is_main = gettid() == getpid();
  if (!is_main || is_handling) return;
  sigaction(SIGINT, nullptr, &pythons_action);
  if (pythons_action.sa_handler == SIG_DFL || pythons_action.sa_handler == SIG_IGN ||
      (pythons_action.sa_flags & SA_SIGINFO) != 0)
    return;
  interruption.Reset();
  struct sigaction own = pythons_action;
  own.sa_handler = Interrupt;
  sigaction(SIGINT, &own, nullptr);
  handles_interrupts_ = is_handling = true;
}

WithoutGil::~WithoutGil() {
  if (!handles_interrupts_) return;
  sigaction(SIGINT, &pythons_action, nullptr);
  is_handling = false;
}

const Cancellation* WithoutGil::cancellation() const {
  return handles_interrupts_ ? &interruption : nullptr;
}

void ConnectErrorsAndLog() {
  py::register_local_exception_translator(Translate);
  SetLogLevel("info");
  RedirectLog(Forward);
}

py::str LenientText(std::string_view text) {
  return Sanitized(text);
}

}  // namespace mvdb
