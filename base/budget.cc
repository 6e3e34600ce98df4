#include "base/budget.h"

#include <fmt/core.h>
#include <unistd.h>

#include <fstream>

#include "base/text.h"
#include "mvdb/error.h"

namespace mvdb {
namespace {

constexpr std::int64_t kResidentCheckIntervalMs = 20;

std::int64_t ResidentBytes() {
  std::int64_t total_pages = 0;
  std::int64_t resident_pages = 0;
  std::ifstream("/proc/self/statm") >> total_pages >> resident_pages;
  return resident_pages * sysconf(_SC_PAGESIZE);
}

}  // namespace

Budget::Budget(const Limits& limits, const Cancellation* cancellation)
    : limits_(limits),
      cancellation_(cancellation),
      resident_at_start_(limits.watches_process ? ResidentBytes() : 0) {}

void Budget::Poll() {
  if (cancellation_ != nullptr && cancellation_->cancelled()) {
    throw Error(ErrorCode::kCancelled, "cancelled");
  }
  const std::int64_t elapsed_ms =
      std::chrono::duration_cast<std::chrono::milliseconds>(Clock::now() - start_).count();
  if (limits_.time_ms.amount != 0 && elapsed_ms >= limits_.time_ms.amount) {
    throw Error(ErrorCode::kTimeout,
                fmt::format("not finished after {} ms{}", limits_.time_ms.amount,
                            RaiseHint(limits_.time_ms.setting)));
  }
  if (limits_.watches_process && elapsed_ms >= next_resident_check_ms_) {
    next_resident_check_ms_ = elapsed_ms + kResidentCheckIntervalMs;
    if (ResidentBytes() - resident_at_start_ > limits_.memory.amount) ThrowMemory();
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
