#pragma once

#include <atomic>
#include <cstddef>
#include <functional>
#include <memory>

namespace boost::asio {
class thread_pool;
}

namespace mvdb {

/// Threads with a bounded queue. Destruction waits for every task.
class WorkerPool {
 public:
  WorkerPool(std::size_t threads, std::size_t max_queue);
  ~WorkerPool();

  /// False when the queue is full.
  bool TrySubmit(std::function<void()> task);

  std::size_t running() const { return running_; }
  std::size_t queued() const;

 private:
  std::size_t capacity_;
  std::atomic<std::size_t> admitted_ = 0;
  std::atomic<std::size_t> running_ = 0;
  std::unique_ptr<boost::asio::thread_pool> threads_;
};

}  // namespace mvdb
