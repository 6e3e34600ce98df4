#pragma once

#include <cstdint>
#include <filesystem>

namespace mvdb {

/// What the control groups of a process allow it; 0 is no limit.
struct ContainerLimits {
  std::int64_t memory_bytes = 0;
  /// Rounded up.
  unsigned cores = 0;
};

/// Reads both versions of control groups, from `proc/` and `sys/` under `root`.
ContainerLimits ReadContainerLimits(const std::filesystem::path& root);

/// The container's limit on memory as the process first saw it, or 0.
std::int64_t ContainerMemory();

// The machine's, or the container's if that is less.
std::int64_t AvailableMemory();
unsigned AvailableCores();

std::int64_t ResidentBytes();

}  // namespace mvdb
