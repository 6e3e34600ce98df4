#include "net/outbox.h"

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

void Outbox::Reply(HttpReply reply) {
  std::unique_lock lock(mutex_);
  pending_ = {std::move(reply), {}, true};
  Wake(lock);
}

void Outbox::Stream(std::string_view lines) {
  std::unique_lock lock(mutex_);
  room_.wait(lock,
             [&] { return pending_.lines.size() < kBufferBytes || cancellation_.cancelled(); });
  if (cancellation_.cancelled()) throw Error(ErrorCode::kCancelled, "cancelled");
  pending_.lines += lines;
  Wake(lock);
}

void Outbox::Finish(std::string_view lines) {
  std::unique_lock lock(mutex_);
  pending_.lines += lines;
  pending_.finished = true;
  Wake(lock);
}

/// After lines the connection comes back by itself, so only an empty take asks to be woken.
Outbox::Delivery Outbox::Take() {
  const std::lock_guard lock(mutex_);
  awake_ = !pending_.lines.empty();
  room_.notify_one();
  return std::exchange(pending_, {});
}

void Outbox::Cancel() {
  const std::lock_guard lock(mutex_);
  cancellation_.Cancel();
  room_.notify_one();
}

}  // namespace mvdb
