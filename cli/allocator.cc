// The command runs on jemalloc, which lets a build reuse the gigabytes of columns that it frees. It
// does not ask for huge pages: a virtual machine hands just those back to its host when they are
// free, and they are then several times as slow to get.
//
// Each large allocation is first put to the thread's budget. Polling alone would miss an array that
// doubles, and reservations alone miss whatever nobody thought of.

#include "cli/allocator.h"

#include <jemalloc/jemalloc.h>
#include <unistd.h>

#include <atomic>
#include <cstdint>
#include <cstdlib>
#include <new>

#include "base/running/budget.h"
#include "mvdb/error.h"

extern "C" {
const char* malloc_conf = "oversize_threshold:0,lg_extent_max_active_fit:64";
}

namespace mvdb {
namespace {

constexpr std::size_t kLargeAllocation = 1 << 20;
/// From this size on, blocks come from one arena, so that what one thread has freed serves the
/// next.
std::atomic<std::size_t> least_shared = SIZE_MAX;

/// An allocation may fail only with a bad_alloc, and a passed limit is an Error.
struct RefusedAllocation : Error, std::bad_alloc {
  explicit RefusedAllocation(const Error& error) : Error(error) {}
};

const std::uint64_t* ThreadCounter(const char* name) {
  std::uint64_t* counter = nullptr;
  std::size_t size = sizeof counter;
  mallctl(name, static_cast<void*>(&counter), &size, nullptr, 0);
  return counter;
}

std::int64_t ThreadBytes() {
  thread_local const std::uint64_t* const allocated = ThreadCounter("thread.allocatedp");
  thread_local const std::uint64_t* const freed = ThreadCounter("thread.deallocatedp");
  return allocated == nullptr ? 0 : static_cast<std::int64_t>(*allocated - *freed);
}

void Release() {
  static_assert(MALLCTL_ARENAS_ALL == 4096);
  mallctl("arena.4096.purge", nullptr, nullptr, nullptr, 0);
}

[[gnu::constructor]] void InstallHooks() {
  allocator_hooks = {ThreadBytes, Release};
}

[[gnu::noinline]] void AdmitLarge(std::size_t size) {
  try {
    if (ThreadBudget() != nullptr) ThreadBudget()->Admit(static_cast<std::int64_t>(size));
  } catch (const Error& error) {
    throw RefusedAllocation(error);
  }
}

/// What has been freed to the shared arena, and not given back to the system.
std::size_t RetainedBytes() {
  std::uint64_t epoch = 1;
  mallctl("epoch", nullptr, nullptr, &epoch, sizeof epoch);
  std::size_t pages = 0;
  std::size_t size = sizeof pages;
  mallctl("stats.arenas.0.pdirty", &pages, &size, nullptr, 0);
  return pages * static_cast<std::size_t>(sysconf(_SC_PAGESIZE));
}

/// Retained memory can be in pieces that are all too small for a block. If much is, it goes back
/// before the block's fresh pages add to the peak.
[[gnu::noinline]] void* AllocateShared(std::size_t size) {
  constexpr std::size_t kHugeAllocation = 32 << 20;
  constexpr std::size_t kMostUselessBytes = 384 << 20;
  const std::size_t retained = size < kHugeAllocation ? 0 : RetainedBytes();
  void* memory = mallocx(size, MALLOCX_ARENA(0));
  if (retained > kMostUselessBytes && RetainedBytes() >= retained) Release();
  return memory;
}

}  // namespace

void RetainFreedMemory() {
  ssize_t never = -1;
  mallctl("arena.0.dirty_decay_ms", nullptr, nullptr, &never, sizeof never);
  least_shared = 32 << 10;
}

}  // namespace mvdb

void* operator new(std::size_t size) {
  if (size >= mvdb::kLargeAllocation) [[unlikely]]
    mvdb::AdmitLarge(size);
  const bool is_shared = size >= mvdb::least_shared.load(std::memory_order_relaxed);
  if (void* memory = is_shared ? mvdb::AllocateShared(size) : std::malloc(size)) return memory;
  throw std::bad_alloc();
}

void* operator new[](std::size_t size) {
  return operator new(size);
}
