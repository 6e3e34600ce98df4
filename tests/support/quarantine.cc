// AddressSanitizer keeps up to 256 MiB of freed blocks resident, which a budget would count. So the
// budget may ask for them back, as it asks the command's allocator.

#include "base/running/budget.h"

namespace mvdb::test {

/// Null without that sanitizer.
[[gnu::weak]] void PurgeAllocator() asm("__sanitizer_purge_allocator");

namespace {

[[gnu::constructor]] void InstallHook() {
  allocator_hooks.release = PurgeAllocator;
}

}  // namespace
}  // namespace mvdb::test
