#pragma once

#include <cstddef>
#include <cstdint>
#include <exception>

// Any loop whose length depends on input ticks, so that a limit holds however deep the loop lies,
// and without a budget being passed down to it.

namespace mvdb {

class Budget;

namespace detail {

struct ThreadWork {
  std::uint64_t done = 0;
  std::uint64_t next_poll = 0;
  std::uint64_t limit = ~std::uint64_t{0};
  /// In seconds of the steady clock; 0 is none.
  double deadline = 0;
  Budget* budget = nullptr;
};

[[gnu::tls_model("initial-exec")]] inline constinit thread_local ThreadWork thread_work;

void PollThread();

}  // namespace detail

/// Counts steps of a few nanoseconds each. Every few thousand, it polls the thread's budget.
inline void Tick(std::size_t steps = 1) {
  if ((detail::thread_work.done += steps) >= detail::thread_work.next_poll) [[unlikely]]
    detail::PollThread();
}

/// The steps that this thread has ticked. Unlike a clock, it is the same on every run.
inline std::uint64_t WorkDone() {
  return detail::thread_work.done;
}

/// The budget of the innermost BudgetScope, or null.
inline Budget* ThreadBudget() {
  return detail::thread_work.budget;
}

/// While it lives, the thread's ticks and large allocations answer to `budget`. With null they
/// answer to none, which code that must not meet an exception needs.
class BudgetScope {
 public:
  explicit BudgetScope(Budget* budget) : outer_(ThreadBudget()) {
    detail::thread_work.budget = budget;
  }
  BudgetScope(const BudgetScope&) = delete;
  BudgetScope& operator=(const BudgetScope&) = delete;
  ~BudgetScope() { detail::thread_work.budget = outer_; }

 private:
  Budget* outer_;
};

/// Bounds an attempt that has an alternative.
class WorkLimit {
 public:
  /// Runs `attempt`, and abandons it once it has ticked `steps`. False if it was abandoned.
  template <typename Attempt>
  static bool Within(std::uint64_t steps, Attempt attempt) {
    const WorkLimit limit(steps);
    try {
      attempt();
      return true;
    } catch (const Reached&) {
      if (WorkDone() >= limit.outer_) throw;
      return false;
    }
  }

  struct Reached : std::exception {};

  WorkLimit(const WorkLimit&) = delete;
  WorkLimit& operator=(const WorkLimit&) = delete;

 private:
  explicit WorkLimit(std::uint64_t steps);
  ~WorkLimit() { detail::thread_work.limit = outer_; }

  std::uint64_t outer_;
};

/// The same by the clock, for an attempt that must leave time for its alternative.
class TimeLimit {
 public:
  template <typename Attempt>
  static bool Within(double seconds, Attempt attempt) {
    const TimeLimit limit(seconds);
    try {
      attempt();
      return true;
    } catch (const Reached&) {
      return false;
    }
  }

  struct Reached : std::exception {};

  TimeLimit(const TimeLimit&) = delete;
  TimeLimit& operator=(const TimeLimit&) = delete;

 private:
  explicit TimeLimit(double seconds);
  ~TimeLimit() { detail::thread_work.deadline = outer_; }

  double outer_;
};

}  // namespace mvdb
