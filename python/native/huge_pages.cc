// The C library unmaps each large block that is freed, so a build faults its pages in again and
// again, and huge pages make that fewer faults. The linker keeps these operators to this module,
// and their blocks are ordinary ones of malloc.

#include <sys/mman.h>

#include <cstdint>
#include <cstdlib>
#include <new>

void* operator new(std::size_t size) {
  constexpr std::uintptr_t kHugePage = 2 << 20;
  auto* memory = static_cast<char*>(std::malloc(size));
  if (memory == nullptr) throw std::bad_alloc();
  if (size >= 2 * kHugePage) {
    const std::uintptr_t skipped = -reinterpret_cast<std::uintptr_t>(memory) % kHugePage;
    madvise(memory + skipped, (size - skipped) / kHugePage * kHugePage, MADV_HUGEPAGE);
  }
  return memory;
}

void* operator new[](std::size_t size) {
  return operator new(size);
}
