#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>

// Any loop whose length depends on input ticks, so that a limit holds however deep the loop lies,
// and without a budget being passed down to it.

namespace mvdb {

class Budget;

namespace detail {

struct ThreadWork {
  std::uint64_t done = 0;
  std::uint64_t next_poll = 0;
  Budget* budget = nullptr;
};

[[gnu::tls_model("initial-exec")]] inline constinit thread_local ThreadWork thread_work;

void PollThread();

}  // namespace detail

/// Work is planned at this many steps for each second of a time limit.
inline constexpr double kStepsPerSecond = 2e8;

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

/// The steps that an attempt may take on this thread. The attempt looks at it, and gives up by
/// returning. Nothing is thrown, and no clock is read.
class StepBudget {
 public:
  /// Without a limit.
  StepBudget() = default;
  explicit StepBudget(double steps) : end_(static_cast<double>(WorkDone()) + steps) {}

  double left() const { return end_ - static_cast<double>(WorkDone()); }
  bool is_spent() const { return left() <= 0; }
  /// For a part of the attempt.
  StepBudget AtMost(double steps) const { return steps < left() ? StepBudget(steps) : *this; }

 private:
  double end_ = std::numeric_limits<double>::infinity();
};

/// Shares out steps among attempts whose number is not known beforehand. Each gets a quarter of
/// what is left. After that they get ever smaller shares, which add up to as much again.
class StepPool {
 public:
  explicit StepPool(double steps) : steps_(steps) {}

  double NextShare() const {
    const double quarter = (steps_ - spent_) / 4;
    const double small = ((2 * steps_) - spent_) / 128;
    return quarter > small ? quarter : small;
  }

  /// Returns `attempt(budget)`, and counts the steps that it took. Calls may nest.
  auto Spend(auto attempt) {
    const double before = spent_ - static_cast<double>(WorkDone());
    auto result = attempt(StepBudget(NextShare()));
    spent_ = before + static_cast<double>(WorkDone());
    return result;
  }

 private:
  double steps_;
  double spent_ = 0;
};

}  // namespace mvdb
