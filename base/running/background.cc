#include "base/running/background.h"

#include <utility>

#include "base/running/parallel.h"
#include "base/running/work.h"

namespace mvdb {

void Background::Add(std::function<void()> task) {
  const std::lock_guard lock(mutex_);
  if (failure_) std::rethrow_exception(failure_);
  tasks_.push_back(std::move(task));
  changed_.notify_one();
  if (threads_ == 1 || thread_.joinable()) return;
  is_ending_ = false;
  thread_ = std::thread([this, budget = ThreadBudget()] {
    const BudgetScope scope(budget);
    Serve(true);
  });
}

void Background::Finish() {
  ParallelFor(std::max(threads_, 2U) - 1, std::max(threads_, 2U) - 1,
              [&](std::size_t) { Serve(false); });
  Stop();
  if (failure_) std::rethrow_exception(failure_);
}

void Background::Serve(bool waits) {
  std::unique_lock lock(mutex_);
  while (true) {
    changed_.wait(lock, [&] { return !waits || is_ending_ || !tasks_.empty(); });
    if (tasks_.empty() || failure_) return;
    const std::function<void()> task = std::move(tasks_.front());
    tasks_.pop_front();
    lock.unlock();
    std::exception_ptr failure;
    try {
      task();
    } catch (...) {
      failure = std::current_exception();
    }
    lock.lock();
    if (!failure_) failure_ = failure;
  }
}

void Background::Stop() {
  {
    const std::lock_guard lock(mutex_);
    is_ending_ = true;
    tasks_.clear();
  }
  changed_.notify_all();
  if (thread_.joinable()) thread_.join();
}

}  // namespace mvdb
