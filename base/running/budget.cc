#include "base/running/budget.h"

#include <fmt/core.h>

#include <limits>

#include "base/running/machine.h"
#include "base/text/text.h"
#include "mvdb/error.h"

namespace mvdb {
namespace {

constexpr std::int64_t kResidentCheckIntervalMs = 5;

std::int64_t ThreadBytes() {
  return allocator_hooks.thread_bytes == nullptr ? 0 : allocator_hooks.thread_bytes();
}

}  // namespace

Budget::Budget(const Limits& limits, const Cancellation* cancellation)
    : limits_(limits),
      cancellation_(cancellation),
      resident_at_start_(limits.watches_process ? ResidentBytes() : 0),
      heap_at_start_(ThreadBytes()),
      next_resident_check_ms_(kResidentCheckIntervalMs) {}

void Budget::Poll() {
  if (cancellation_ != nullptr && cancellation_->cancelled()) {
    throw Error(ErrorCode::kCancelled, "cancelled");
  }
  const std::int64_t elapsed_ms =
      std::chrono::duration_cast<std::chrono::milliseconds>(Clock::now() - start_.load()).count();
  if (limits_.time_ms.amount != 0 && elapsed_ms >= limits_.time_ms.amount) {
    throw Error(ErrorCode::kTimeout,
                fmt::format("not finished after {} ms{}", limits_.time_ms.amount,
                            RaiseHint(limits_.time_ms.setting)));
  }
  if (interrupt_ms_ != 0 && elapsed_ms >= interrupt_ms_)
    throw Error(ErrorCode::kTimeout,
                fmt::format("not finished in a trial of {} ms", interrupt_ms_));
  CheckHeap(0);
  if (elapsed_ms >= next_resident_check_ms_) {
    next_resident_check_ms_ = elapsed_ms + kResidentCheckIntervalMs;
    CheckResident(0);
  }
}

double Budget::steps() const {
  if (limits_.time_ms.amount == 0) return std::numeric_limits<double>::infinity();
  return kStepsPerSecond * static_cast<double>(limits_.time_ms.amount) / 1000;
}

/// The last sixth of the time is for finishing the reply.
bool Budget::MustCutShort() {
  const std::chrono::milliseconds limit(limits_.time_ms.amount);
  if (limit.count() != 0 && 6 * (Clock::now() - start_.load()) > 5 * limit) was_cut_short_ = true;
  return was_cut_short_;
}

void Budget::Admit(std::int64_t bytes) {
  CheckHeap(bytes);
  CheckResident(bytes);
}

void Budget::CheckHeap(std::int64_t more) const {
  if (limits_.watches_process || limits_.memory.amount == 0) return;
  // What a helper allocates is often freed by the owner, so its own count means nothing.
  const std::int64_t held =
      std::this_thread::get_id() == owner_ ? ThreadBytes() - heap_at_start_ : 0;
  if (held + more > limits_.memory.amount) ThrowMemory();
  // What a growing array has left behind must not stay resident beside it.
  if (more > limits_.memory.amount / 16 && allocator_hooks.release != nullptr)
    allocator_hooks.release();
}

void Budget::CheckResident(std::int64_t more) const {
  if (!limits_.watches_process && limits_.ceiling == 0) return;
  for (bool may_release = allocator_hooks.release != nullptr;; may_release = false) {
    const std::int64_t resident = ResidentBytes() + more;
    const bool passes_limit =
        limits_.watches_process && resident - resident_at_start_ > limits_.memory.amount;
    if (!passes_limit && (limits_.ceiling == 0 || resident <= limits_.ceiling)) return;
    if (may_release) {
      allocator_hooks.release();
      continue;
    }
    if (passes_limit) ThrowMemory();
    throw Error(
        ErrorCode::kLimit,
        fmt::format("more than {} of memory is needed, which is all that the container allows",
                    FormatBytes(static_cast<std::uint64_t>(limits_.ceiling))));
  }
}

void Budget::Charge(std::int64_t bytes) {
  if (reserved_.fetch_add(bytes) + bytes > limits_.memory.amount && limits_.memory.amount != 0) {
    Refund(bytes);
    ThrowMemory();
  }
}

void Budget::ThrowMemory() const {
  ThrowLimit(fmt::format("more than {} of memory is needed",
                         FormatBytes(static_cast<std::uint64_t>(limits_.memory.amount))),
             limits_.memory.setting);
}

}  // namespace mvdb
