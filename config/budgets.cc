#include "config/budgets.h"

#include <unistd.h>

namespace mvdb {
namespace {

std::int64_t DefaultBuildMemory() {
  return sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE) / 4 * 3;
}

}  // namespace

Budget BuildBudget(const Settings& settings, const Cancellation* cancellation) {
  const std::int64_t memory =
      settings.build_memory_bytes == 0 ? DefaultBuildMemory() : settings.build_memory_bytes;
  return {{.time_ms = {settings.build_timeout_ms, "build_timeout_ms"},
           .memory = {memory, "build_memory_bytes"},
           .nodes = {settings.max_nodes, "max_nodes"},
           .width = {settings.max_width, "max_width"},
           .range = {settings.max_range, "max_range"},
           .watches_process = true},
          cancellation};
}

Budget QueryBudget(const Settings& settings, const Cancellation* cancellation,
                   std::int64_t timeout_ms) {
  Budget::Limit time{settings.query_timeout_ms, "query_timeout_ms"};
  if (timeout_ms > 0 && (time.amount == 0 || timeout_ms < time.amount))
    time = {timeout_ms, "timeout_ms"};
  return {{.time_ms = time,
           .memory = {settings.query_memory_bytes, "query_memory_bytes"},
           .nodes = {settings.max_query_nodes, "max_query_nodes"},
           .width = {settings.max_width, "max_width"},
           .range = {settings.max_range, "max_range"}},
          cancellation};
}

}  // namespace mvdb
