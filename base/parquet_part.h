#pragma once

#include <cstddef>

#include "mvdb/arrow.h"

// The functions of libmvdb_parquet.so, the optional part that holds Apache's Parquet library. They
// pass only C types, so the part may be built by another compiler. Each returns null, or the cause
// of a failure, which lasts until the thread's next call.

extern "C" {

/// Opens a stream of the columns at `count` rising places, or of all columns if `places` is null.
/// No row is read before a batch is asked for.
__attribute__((visibility("default"))) const char* MvdbReadParquet(const char* path,
                                                                   const std::size_t* places,
                                                                   std::size_t count,
                                                                   ArrowArrayStream* rows);

/// Takes over the stream, and hands the file's bytes to `write`, which says whether it could take
/// them.
__attribute__((visibility("default"))) const char* MvdbWriteParquet(
    ArrowArrayStream* rows, bool (*write)(void* target, const char* bytes, std::size_t count),
    void* target);
}
