#include "config/budget.h"

#include <fmt/core.h>
#include <unistd.h>

#include <fstream>

#include "config/error.h"
#include "config/text.h"

namespace mvdb {
namespace {

constexpr std::int64_t kResidentCheckIntervalMs = 20;

std::int64_t ResidentBytes() {
  std::int64_t total_pages = 0;
  std::int64_t resident_pages = 0;
  std::ifstream("/proc/self/statm") >> total_pages >> resident_pages;
  return resident_pages * sysconf(_SC_PAGESIZE);
}

std::int64_t DefaultBuildMemory() {
  return sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE) / 4 * 3;
}

}  // namespace

Budget::Budget(const Settings& settings, Limit time, Limit memory, Limit nodes,
               const Cancellation* cancellation, bool watch_resident)
    : time_(time),
      memory_(memory),
      nodes_(nodes),
      width_{settings.max_width, "max_width"},
      range_{settings.max_range, "max_range"},
      cancellation_(cancellation),
      watch_resident_(watch_resident),
      resident_at_start_(watch_resident ? ResidentBytes() : 0) {}

Budget Budget::ForBuild(const Settings& settings, const Cancellation* cancellation) {
  const std::int64_t memory =
      settings.build_memory_bytes == 0 ? DefaultBuildMemory() : settings.build_memory_bytes;
  return {settings,
          {settings.build_timeout_ms, "build_timeout_ms"},
          {memory, "build_memory_bytes"},
          {settings.max_nodes, "max_nodes"},
          cancellation,
          true};
}

Budget Budget::ForQuery(const Settings& settings, const Cancellation* cancellation,
                        std::int64_t timeout_ms) {
  Limit time{settings.query_timeout_ms, "query_timeout_ms"};
  if (timeout_ms > 0 && (time.amount == 0 || timeout_ms < time.amount)) {
    time = {timeout_ms, "timeout_ms"};
  }
  return {settings,
          time,
          {settings.query_memory_bytes, "query_memory_bytes"},
          {settings.max_query_nodes, "max_query_nodes"},
          cancellation,
          false};
}

void Budget::Poll() {
  if (cancellation_ != nullptr && cancellation_->cancelled()) {
    throw Error(ErrorCode::kCancelled, "cancelled");
  }
  const std::int64_t elapsed_ms =
      std::chrono::duration_cast<std::chrono::milliseconds>(Clock::now() - start_).count();
  if (time_.amount != 0 && elapsed_ms >= time_.amount) {
    throw Error(ErrorCode::kTimeout,
                fmt::format("not finished after {} ms{}", time_.amount, RaiseHint(time_.setting)));
  }
  if (watch_resident_ && elapsed_ms >= next_resident_check_ms_) {
    next_resident_check_ms_ = elapsed_ms + kResidentCheckIntervalMs;
    if (ResidentBytes() - resident_at_start_ > memory_.amount) ThrowMemory();
  }
}

void Budget::Charge(std::int64_t bytes) {
  if (reserved_.fetch_add(bytes) + bytes > memory_.amount && memory_.amount != 0) {
    Refund(bytes);
    ThrowMemory();
  }
}

void Budget::ThrowMemory() const {
  ThrowLimit(fmt::format("more than {} of memory is needed",
                         FormatBytes(static_cast<std::uint64_t>(memory_.amount))),
             memory_.setting);
}

}  // namespace mvdb
