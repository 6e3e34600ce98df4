#pragma once

#include <condition_variable>
#include <functional>
#include <mutex>
#include <string>

#include "mvdb/cancellation.h"

namespace mvdb {

/// Carries one reply from the worker that computes it to the connection that sends it. A stream
/// passes through a small buffer, so a slow reader holds the query back.
class Outbox {
 public:
  /// What has arrived since the last Take.
  struct Delivery {
    std::string bytes;
    bool finished = false;
  };

  /// `wake` tells the connection that there is something to take. It runs on the worker.
  explicit Outbox(std::function<void()> wake) : wake_(std::move(wake)) {}

  // The worker's side. It ends with one call of Finish.
  const Cancellation& cancellation() const { return cancellation_; }
  /// Waits for room. Throws once the client has left.
  void Stream(std::string_view bytes);
  void Finish(std::string_view bytes);

  // The connection's side.
  Delivery Take();
  void Cancel();

 private:
  void Wake(std::unique_lock<std::mutex>& lock);

  std::function<void()> wake_;
  Cancellation cancellation_;
  std::mutex mutex_;
  std::condition_variable room_;
  Delivery pending_;
  bool awake_ = false;
};

}  // namespace mvdb
