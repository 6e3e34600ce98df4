#include "base/running/machine.h"

#include <fcntl.h>
#include <sched.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <fstream>
#include <string>

#include "base/text/text.h"

namespace mvdb {
namespace {

namespace fs = std::filesystem;

/// The number at `index` in a file; 0 for "max", -1 and a file that is not there.
std::int64_t ReadLimit(const fs::path& path, int index = 0) {
  std::ifstream file(path);
  std::string word;
  for (int i = 0; i <= index; ++i) file >> word;
  return std::max<std::int64_t>(0, ParseNumber<std::int64_t>(word).value_or(0));
}

template <typename Number>
void Tighten(Number& limit, Number other) {
  if (other != 0 && (limit == 0 || other < limit)) limit = other;
}

void ReadGroup(const fs::path& group, ContainerLimits& limits) {
  Tighten(limits.memory_bytes, ReadLimit(group / "memory.max"));
  Tighten(limits.memory_bytes, ReadLimit(group / "memory.limit_in_bytes"));
  for (const auto& [quota, period] :
       {std::pair(ReadLimit(group / "cpu.max"), ReadLimit(group / "cpu.max", 1)),
        std::pair(ReadLimit(group / "cpu.cfs_quota_us"), ReadLimit(group / "cpu.cfs_period_us"))}) {
    if (period > 0) Tighten(limits.cores, static_cast<unsigned>((quota + period - 1) / period));
  }
}

const ContainerLimits& OwnLimits() {
  static const ContainerLimits limits = ReadContainerLimits("/");
  return limits;
}

std::int64_t MachineMemory() {
  static const std::int64_t bytes = sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE);
  return bytes;
}

}  // namespace

/// A line is `number:controllers:path`. Every ancestor limits too, and a container may see only its
/// own group, mounted as the root.
ContainerLimits ReadContainerLimits(const fs::path& root) {
  ContainerLimits limits;
  std::ifstream groups(root / "proc/self/cgroup");
  for (std::string line; std::getline(groups, line);) {
    const std::size_t first = line.find(':') + 1;
    const std::size_t second = line.find(':', first);
    if (second == std::string::npos) continue;
    const std::string controllers = line.substr(first, second - first);
    const std::vector<std::string> names = SplitAtCommas(controllers);
    if (!names.empty() &&
        std::ranges::count(names, "memory") + std::ranges::count(names, "cpu") == 0)
      continue;
    fs::path group = root / "sys/fs/cgroup" / controllers;
    ReadGroup(group, limits);
    for (const fs::path& step : fs::path(line.substr(second + 1)).relative_path())
      ReadGroup(group /= step, limits);
  }
  return limits;
}

std::int64_t ContainerMemory() {
  return OwnLimits().memory_bytes < MachineMemory() ? OwnLimits().memory_bytes : 0;
}

std::int64_t AvailableMemory() {
  return ContainerMemory() == 0 ? MachineMemory() : ContainerMemory();
}

unsigned AvailableCores() {
  cpu_set_t set;
  unsigned cores =
      sched_getaffinity(0, sizeof set, &set) == 0 ? static_cast<unsigned>(CPU_COUNT(&set)) : 1;
  Tighten(cores, OwnLimits().cores);
  return cores;
}

/// It allocates nothing, since the allocator calls it.
std::int64_t ResidentBytes() {
  std::array<char, 128> text{};
  const int file = open("/proc/self/statm", O_RDONLY | O_CLOEXEC);
  if (file < 0) return 0;
  const bool was_read = read(file, text.data(), text.size() - 1) > 0;
  close(file);
  char* second = nullptr;
  std::strtoll(text.data(), &second, 10);
  return was_read ? std::strtoll(second, nullptr, 10) * sysconf(_SC_PAGESIZE) : 0;
}

}  // namespace mvdb
