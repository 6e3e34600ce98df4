#pragma once

#include <atomic>

namespace mvdb {

/// Lets one thread stop a build or a query that runs on another. `Cancel` is safe to call from a
/// signal handler. The operation then throws an Error with the code kCancelled.
class Cancellation {
 public:
  void Cancel() noexcept { cancelled_.store(true, std::memory_order_relaxed); }
  void Reset() noexcept { cancelled_.store(false, std::memory_order_relaxed); }
  bool cancelled() const noexcept { return cancelled_.load(std::memory_order_relaxed); }

 private:
  std::atomic<bool> cancelled_ = false;
};

}  // namespace mvdb
