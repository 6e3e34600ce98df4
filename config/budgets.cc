#include "config/budgets.h"

#include <algorithm>

#include "base/running/machine.h"

namespace mvdb {
namespace {

/// The rest is for the kernel, and for what is allocated between two looks.
std::int64_t Ceiling() {
  return ContainerMemory() / 8 * 7;
}

/// The default `max_width` is far below what a tree can afford, so only a lower one binds it.
Budget::Limit MessageWidth(const Settings& settings) {
  static const std::int64_t usual = Settings().max_width;
  return {settings.max_width < usual ? settings.max_width : 0, "max_width"};
}

}  // namespace

Budget::Limits ChangeLimits(const Settings& settings) {
  const std::int64_t memory =
      settings.build_memory_bytes == 0 ? AvailableMemory() / 4 * 3 : settings.build_memory_bytes;
  return {.time_ms = {settings.build_timeout_ms, "build_timeout_ms"},
          .memory = {memory, "build_memory_bytes"},
          .nodes = {settings.max_nodes, "max_nodes"},
          .width = {settings.max_width, "max_width"},
          .message_width = MessageWidth(settings),
          .range = {settings.max_range, "max_range"},
          .recursion = {settings.max_recursion, "max_recursion"},
          .ceiling = Ceiling()};
}

Budget BuildBudget(const Settings& settings, const Cancellation* cancellation) {
  Budget::Limits limits = ChangeLimits(settings);
  limits.watches_process = true;
  return {limits, cancellation};
}

std::uint64_t HotBytes(const Settings& settings) {
  const std::int64_t most = ContainerMemory() == 0 ? settings.hot_bytes : ContainerMemory() / 2;
  return static_cast<std::uint64_t>(std::min(settings.hot_bytes, most));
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
           .message_width = MessageWidth(settings),
           .range = {settings.max_range, "max_range"},
           .recursion = {settings.max_recursion, "max_recursion"},
           .ceiling = Ceiling()},
          cancellation};
}

}  // namespace mvdb
