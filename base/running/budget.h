#pragma once

#include <atomic>
#include <chrono>
#include <cstdint>
#include <string_view>
#include <thread>
#include <vector>

#include "base/running/work.h"
#include "mvdb/cancellation.h"

namespace mvdb {

/// The time, memory and nodes that one build or one query may use. Safe to share among threads.
class Budget {
 public:
  /// A limit with the name of the setting that raises it. An amount of 0 means no limit.
  struct Limit {
    std::int64_t amount = 0;
    std::string_view setting;
  };

  struct Limits {
    Limit time_ms;
    Limit memory;
    Limit nodes;
    Limit width;
    Limit message_width;
    Limit range;
    Limit recursion;
    /// Whether all the memory that the process gains counts, and not only what is reserved.
    bool watches_process = false;
    /// The most that the process may hold before its container would kill it; 0 is no limit.
    std::int64_t ceiling = 0;
  };

  Budget(const Limits& limits, const Cancellation* cancellation);

  /// Counts time that passed before this budget was made.
  void Backdate(std::int64_t ms) { start_ = start_.load() - std::chrono::milliseconds(ms); }
  /// Forgets the time so far.
  void Restart() { start_ = Clock::now(); }

  /// Times out after `ms` already, unless that is 0, and tells no one who plans by the limit.
  void Interrupt(std::int64_t ms) { interrupt_ms_ = ms; }

  /// Throws when the work was cancelled or has run out of time or memory.
  void Poll();

  /// The steps that the time limit stands for; infinite if there is none.
  double steps() const;

  /// Whether so little time is left that an approximation must end now, before its plan does. This
  /// is the only way in which the clock changes a result, and the result must then say so.
  bool MustCutShort();
  bool was_cut_short() const { return was_cut_short_; }

  /// Records `bytes` more (or fewer) in use. Throws, and records nothing, past the limit.
  void Charge(std::int64_t bytes);
  void Refund(std::int64_t bytes) noexcept { reserved_ -= bytes; }
  /// Whether a cache should make room.
  bool is_half_full() const {
    return reserved_ > (limits_.memory.amount > 0 ? limits_.memory.amount / 2 : 1 << 30);
  }
  /// Throws unless `bytes` more would fit beside what is really in use, reserved or not. A query's
  /// budget measures the thread that made it.
  void Admit(std::int64_t bytes);

  const Cancellation* cancellation() const { return cancellation_; }
  const Limit& nodes() const { return limits_.nodes; }
  const Limit& width() const { return limits_.width; }
  const Limit& message_width() const { return limits_.message_width; }
  const Limit& memory() const { return limits_.memory; }
  const Limit& range() const { return limits_.range; }
  const Limit& recursion() const { return limits_.recursion; }

 private:
  using Clock = std::chrono::steady_clock;

  void CheckHeap(std::int64_t more) const;
  void CheckResident(std::int64_t more) const;
  [[noreturn]] void ThrowMemory() const;

  Limits limits_;
  const Cancellation* cancellation_;

  std::int64_t interrupt_ms_ = 0;
  std::int64_t resident_at_start_;
  std::int64_t heap_at_start_;
  std::thread::id owner_ = std::this_thread::get_id();
  std::atomic<Clock::time_point> start_ = Clock::now();
  std::atomic<bool> was_cut_short_ = false;
  std::atomic<std::int64_t> reserved_ = 0;
  std::atomic<std::int64_t> next_resident_check_ms_ = 0;
};

/// What an allocator can do for budgets. The command sets these before it starts a thread.
struct AllocatorHooks {
  /// The bytes that the calling thread has allocated, less those that it has freed.
  std::int64_t (*thread_bytes)() = nullptr;
  /// Gives freed memory back to the system.
  void (*release)() = nullptr;
};
inline constinit AllocatorHooks allocator_hooks;

/// The memory that one data structure holds against a budget, until it is destroyed.
class Reservation {
 public:
  explicit Reservation(Budget& budget) : budget_(&budget) {}
  Reservation(const Reservation&) = delete;
  Reservation& operator=(const Reservation&) = delete;
  ~Reservation() { budget_->Refund(bytes_); }

  /// Raises the reservation to `bytes`. It never shrinks, as the vectors behind it do not.
  void Cover(std::size_t bytes) {
    const auto wanted = static_cast<std::int64_t>(bytes);
    if (wanted <= bytes_) return;
    budget_->Charge(wanted - bytes_);
    bytes_ = wanted;
  }

 private:
  Budget* budget_;
  std::int64_t bytes_ = 0;
};

/// The heap bytes that some vectors hold.
template <typename... Element>
std::size_t BytesOf(const std::vector<Element>&... vectors) {
  return ((vectors.capacity() * sizeof(Element)) + ...);
}

}  // namespace mvdb
