#include "net/serving/outbox.h"

#include <utility>

#include "mvdb/error.h"

namespace mvdb {
namespace {

constexpr std::size_t kBufferBytes = 256 << 10;

}  // namespace

void Outbox::Wake(std::unique_lock<std::mutex>& lock) {
  if (std::exchange(awake_, true)) return;
  lock.unlock();
  wake_();
}

void Outbox::Stream(std::string_view bytes) {
  std::unique_lock lock(mutex_);
  room_.wait(lock,
             [&] { return pending_.bytes.size() < kBufferBytes || cancellation_.cancelled(); });
  if (cancellation_.cancelled()) throw Error(ErrorCode::kCancelled, "cancelled");
  pending_.bytes += bytes;
  Wake(lock);
}

void Outbox::Finish(std::string_view bytes) {
  std::unique_lock lock(mutex_);
  pending_.bytes += bytes;
  pending_.finished = true;
  Wake(lock);
}

/// After bytes the connection comes back by itself, so only an empty take asks to be woken.
Outbox::Delivery Outbox::Take() {
  const std::lock_guard lock(mutex_);
  awake_ = !pending_.bytes.empty();
  room_.notify_one();
  return std::exchange(pending_, {});
}

void Outbox::Cancel() {
  const std::lock_guard lock(mutex_);
  cancellation_.Cancel();
  room_.notify_one();
}

}  // namespace mvdb
