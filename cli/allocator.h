#pragma once

namespace mvdb {

/// For a command that builds and then ends: what it frees is kept for its next stage, since the
/// kernel takes longer to supply a fresh page than a build does to fill it. Null under a
/// sanitizer's allocator.
[[gnu::weak]] void RetainFreedMemory();

}  // namespace mvdb
