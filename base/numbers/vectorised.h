#pragma once

// Marks a function whose loops gain from vector instructions. It is compiled twice, and the loader
// picks the version that the processor can run, so one binary serves every machine. AVX2 alone is
// asked for: with fused multiplication, the two versions would round differently.
//
// The loader makes that choice before a sanitizer has started.
#if defined(__x86_64__) && !defined(__clang__) && !defined(__SANITIZE_THREAD__) && \
    !defined(__SANITIZE_ADDRESS__)
#define MVDB_VECTORISED [[gnu::flatten, gnu::target_clones("avx2", "default")]]
/// For a function that calls std::fma, which gives the same digits with and without the
/// instruction.
#define MVDB_FUSED [[gnu::flatten, gnu::target_clones("fma", "default")]]
#else
#define MVDB_VECTORISED
#define MVDB_FUSED
#endif
