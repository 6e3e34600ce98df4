#pragma once

#include <algorithm>
#include <condition_variable>
#include <cstddef>
#include <exception>
#include <map>
#include <mutex>
#include <optional>
#include <thread>
#include <type_traits>
#include <utility>
#include <vector>

#include "base/running/work.h"

namespace mvdb {
namespace detail {

template <typename Produce, typename Work, typename Consume>
class Pipeline {
 public:
  Pipeline(unsigned threads, Produce& produce, Work& work, Consume& consume)
      : threads_(threads), produce_(produce), work_(work), consume_(consume) {}

  void Run() {
    {
      std::vector<std::jthread> helpers;
      for (unsigned worker = 1; worker < threads_; ++worker) {
        helpers.emplace_back([this, worker, budget = ThreadBudget()] {
          const BudgetScope scope(budget);
          Serve(worker);
        });
      }
      Serve(0);
    }
    if (failure_) std::rethrow_exception(failure_);
  }

 private:
  using Task = typename std::invoke_result_t<Produce&>::value_type;
  using Result = std::invoke_result_t<Work&, Task&&, unsigned>;

  struct Outcome {
    std::optional<Result> result;
    std::exception_ptr failure;
  };

  void Serve(unsigned worker) {
    while (true) {
      Outcome outcome;
      std::size_t ticket = 0;
      try {
        std::optional<Task> task = Take(ticket);
        if (!task) return;
        outcome.result.emplace(work_(std::move(*task), worker));
      } catch (...) {
        outcome.failure = std::current_exception();
      }
      Deliver(ticket, std::move(outcome));
    }
  }

  std::optional<Task> Take(std::size_t& ticket) {
    const std::lock_guard producing(produce_mutex_);
    {
      std::unique_lock lock(mutex_);
      room_.wait(lock, [&] { return stopped_ || issued_ - consumed_ < kTasksAhead * threads_; });
      if (stopped_ || exhausted_) return std::nullopt;
      ticket = issued_++;
    }
    exhausted_ = true;  // Stays set if the producer throws.
    std::optional<Task> task = produce_();
    exhausted_ = !task;
    return task;
  }

  /// Whoever delivers the next result in order consumes it, and all that wait behind it.
  void Deliver(std::size_t ticket, Outcome outcome) {
    std::unique_lock lock(mutex_);
    if (outcome.failure) stopped_ = true;
    done_.emplace(ticket, std::move(outcome));
    while (!failure_) {
      auto next = done_.extract(consumed_);
      if (next.empty()) break;
      lock.unlock();
      std::exception_ptr failure = Finish(std::move(next.mapped()));
      lock.lock();
      failure_ = std::move(failure);
      stopped_ = stopped_ || failure_;
      ++consumed_;
      room_.notify_all();
    }
    room_.notify_all();
  }

  std::exception_ptr Finish(Outcome outcome) {
    if (!outcome.result) return outcome.failure;
    try {
      consume_(std::move(*outcome.result));
    } catch (...) {
      return std::current_exception();
    }
    return nullptr;
  }

  static constexpr std::size_t kTasksAhead = 4;
  unsigned threads_;
  Produce& produce_;
  Work& work_;
  Consume& consume_;

  std::mutex produce_mutex_;
  bool exhausted_ = false;

  std::mutex mutex_;
  std::condition_variable room_;
  std::map<std::size_t, Outcome> done_;
  std::size_t issued_ = 0;
  std::size_t consumed_ = 0;
  bool stopped_ = false;
  std::exception_ptr failure_;
};

}  // namespace detail

/// Takes tasks from `produce()` until it returns nothing, runs `work(task, worker)` on up to
/// `threads` of them at once, and hands the results to `consume` one at a time in the order of
/// their tasks. The first failure in that order is rethrown, so neither the results nor the
/// errors depend on the number of threads.
///
/// oneTBB has the same pipeline, but Debian builds it without ThreadSanitizer's annotations, and
/// its first failure is the first in time.
template <typename Produce, typename Work, typename Consume>
void RunPipeline(unsigned threads, Produce produce, Work work, Consume consume) {
  detail::Pipeline<Produce, Work, Consume>(std::max(threads, 1U), produce, work, consume).Run();
}

/// RunPipeline over the tasks 0 to `count` - 1.
template <typename Work, typename Consume>
void ParallelMap(unsigned threads, std::size_t count, Work work, Consume consume) {
  std::size_t next = 0;
  RunPipeline(
      static_cast<unsigned>(std::min<std::size_t>(threads, count)),
      [&] { return next < count ? std::optional(next++) : std::nullopt; }, work, consume);
}

/// Runs `work(i)` for each i below `count`.
template <typename Work>
void ParallelFor(unsigned threads, std::size_t count, Work work) {
  ParallelMap(
      threads, count,
      [&](std::size_t i, unsigned) {
        work(i);
        return true;
      },
      [](bool) {});
}

}  // namespace mvdb
