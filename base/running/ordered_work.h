#pragma once

#include <condition_variable>
#include <deque>
#include <exception>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

#include "base/running/work.h"

namespace mvdb {

/// Threads beyond a query's own. All queries of a process together get one fewer than it has cores,
/// so a short query never waits behind a crowd of them.
class SpareCores {
 public:
  /// Takes up to `wanted`, and never waits.
  explicit SpareCores(unsigned wanted);
  SpareCores(const SpareCores&) = delete;
  SpareCores& operator=(const SpareCores&) = delete;
  ~SpareCores();

  unsigned count() const { return count_; }

 private:
  unsigned count_ = 0;
};

/// Runs numbered tasks on the calling thread and on some helpers. A task may yield any number of
/// items. The calling thread alone consumes them, in the order of the tasks, and rethrows the first
/// failure in that order. A task that is far ahead waits, so few items are ever held.
template <typename Item>
class OrderedWork {
 public:
  using Yield = std::function<void(Item)>;
  /// The calling thread is worker 0.
  using Work = std::function<void(std::size_t task, unsigned worker, const Yield&)>;

  static void Run(unsigned helpers, std::size_t count, const Work& work,
                  const std::function<void(Item&)>& consume) {
    OrderedWork run(count, kTasksAhead * (helpers + 1), work, consume);
    for (unsigned worker = 1; worker <= helpers; ++worker)
      run.helpers_.emplace_back([&run, worker, budget = ThreadBudget()] {
        const BudgetScope scope(budget);
        run.Serve(worker);
      });
    run.Serve(0);
    if (run.failure_) std::rethrow_exception(run.failure_);
  }

  OrderedWork(const OrderedWork&) = delete;
  OrderedWork& operator=(const OrderedWork&) = delete;
  ~OrderedWork() {
    const std::lock_guard lock(mutex_);
    is_over_ = true;
    changed_.notify_all();
  }

 private:
  static constexpr std::size_t kTasksAhead = 4;
  static constexpr std::size_t kItemsAhead = 128;
  using Lock = std::unique_lock<std::mutex>;
  /// Unwinds a task whose items are no longer wanted.
  struct Unwanted {};
  struct Task {
    std::deque<Item> items;
    bool is_done = false;
    std::exception_ptr failure;
  };

  OrderedWork(std::size_t count, std::size_t ahead, const Work& work,
              const std::function<void(Item&)>& consume)
      : count_(count), work_(&work), consume_(&consume), tasks_(ahead) {}

  Task& TaskAt(std::size_t number) { return tasks_[number % tasks_.size()]; }

  void Serve(unsigned worker) {
    Lock lock(mutex_);
    while (Await(lock, worker, [&] { return next_ < count_ && next_ < first_ + tasks_.size(); })) {
      const std::size_t number = next_++;
      Task& task = TaskAt(number);
      std::exception_ptr failure;
      lock.unlock();
      try {
        (*work_)(number, worker, [&](Item item) {
          Lock own(mutex_);
          task.items.push_back(std::move(item));
          changed_.notify_all();
          if (!Await(own, worker, [&] { return task.items.size() < kItemsAhead; }))
            throw Unwanted();
        });
      } catch (...) {
        failure = std::current_exception();
      }
      lock.lock();
      task.is_done = true;
      task.failure = failure;
      // What is left of the worker's state is of no use.
      if (failure) count_ = next_;
      changed_.notify_all();
    }
  }

  /// False once the work is over. The calling thread consumes meanwhile.
  bool Await(Lock& lock, unsigned worker, auto is_ready) {
    while (true) {
      if (worker == 0) Consume(lock);
      if (is_over_ || is_ready()) return !is_over_;
      changed_.wait(lock);
    }
  }

  void Consume(Lock& lock) {
    while (!is_over_ && first_ < next_) {
      Task& task = TaskAt(first_);
      if (task.items.empty() && !task.is_done) break;
      if (task.items.empty()) {
        failure_ = std::exchange(task, {}).failure;
        ++first_;
      } else {
        Item item = std::move(task.items.front());
        task.items.pop_front();
        lock.unlock();
        try {
          (*consume_)(item);
        } catch (...) {
          failure_ = std::current_exception();
        }
        lock.lock();
      }
      is_over_ = failure_ != nullptr;
      changed_.notify_all();
    }
    is_over_ = is_over_ || first_ == count_;
  }

  std::size_t count_;
  const Work* work_;
  const std::function<void(Item&)>* consume_;
  std::mutex mutex_;
  std::condition_variable changed_;
  /// Those from `first_` up to `next_` have been begun and not consumed.
  std::vector<Task> tasks_;
  std::size_t first_ = 0;
  std::size_t next_ = 0;
  bool is_over_ = false;
  std::exception_ptr failure_;
  std::vector<std::jthread> helpers_;
};

}  // namespace mvdb
