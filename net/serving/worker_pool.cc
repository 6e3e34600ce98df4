#include "net/serving/worker_pool.h"

#include <boost/asio/post.hpp>
#include <boost/asio/thread_pool.hpp>
#include <utility>

namespace mvdb {

WorkerPool::WorkerPool(std::size_t threads, std::size_t max_queue)
    : capacity_(threads + max_queue),
      threads_(std::make_unique<boost::asio::thread_pool>(threads)) {}

WorkerPool::~WorkerPool() {
  threads_->join();
}

bool WorkerPool::TrySubmit(std::function<void()> task) {
  if (admitted_++ >= capacity_) {
    --admitted_;
    return false;
  }
  boost::asio::post(*threads_, [this, task = std::move(task)] {
    ++running_;
    task();
    --running_;
    --admitted_;
  });
  return true;
}

std::size_t WorkerPool::queued() const {
  const std::size_t admitted = admitted_;
  return admitted - std::min<std::size_t>(admitted, running_);
}

}  // namespace mvdb
