#pragma once

#include <cstddef>
#include <cstdint>

// The thresholds of planning and evaluation. They change speed and memory, and never a result.

namespace mvdb::tuning {

// Join order.

/// Partial orders kept at each depth: all there are for up to seven atoms.
inline constexpr std::size_t kBeamWidth = 48;
/// The cost of an order that starts from a key, which streams and runs on every core.
inline constexpr double kClusteredDiscount = 0.4;
/// A plan is made before a range's bounds are known, so it is taken to have this many integers.
inline constexpr double kRangeRows = 100;
/// The share of rows that a pattern keeps; most look for a few names.
inline constexpr double kLikeShare = 0.001;
/// What the trigram filter costs, as a share of a scan.
inline constexpr double kSearchCostShare = 0.005;
/// A search reads the dictionary between a column's extremes, which must be mostly its own texts.
inline constexpr std::int64_t kSearchSpread = 16;

// The analysis of views, which gives up past these and then promises nothing.

/// The search for a separator backtracks, and this many trials take a tenth of a second.
inline constexpr std::size_t kMostTrials = 100'000;
/// Unfolding rules that read several rules is exponential.
inline constexpr std::size_t kMostUnfoldings = 4096;
/// Grouping the atoms of one body is quadratic.
inline constexpr std::size_t kMostUnfoldedAtoms = 1024;

// Recursion.

/// A table that no constant leads into drives a recursion only if it has so few rows, or one part
/// in so many of the largest that the query reads.
inline constexpr std::uint64_t kFewDemands = 1024;
inline constexpr std::uint64_t kDemandShare = 8;
/// A helper may have a version for every set of its columns, so their number is bounded.
inline constexpr std::size_t kMostVersions = 4096;
/// A relation that is still growing is planned for as if it had so many rows, and so many for a
/// value.
inline constexpr std::uint64_t kGrowingRows = 1 << 20;
inline constexpr std::uint64_t kGrowingRun = 16;
/// Eliminating an atom of a cycle may make this many terms. Past it, exact answers are out of
/// reach.
inline constexpr double kMostTermsPerAtom = 1024;
/// Two or three cuts meet in one table. Any number of cuts with few gates can be afforded, and a
/// handful with the most.
inline constexpr std::size_t kFewGatesAtACut = 12;
inline constexpr std::size_t kMostGatesAtACut = 15;
/// Eleven vertices can be joined in 678,570 ways.
inline constexpr std::size_t kWidestConnections = 10;
/// Orders to try for a cycle, within so many steps.
inline constexpr unsigned kCycleOrders = 64;
inline constexpr std::uint64_t kCycleOrderSteps = 3'000'000;

// Evaluation.

/// Enough matches to overlap their cache misses, and few enough to stay in the first-level cache.
inline constexpr std::size_t kBatchRows = 1024;
/// An estimate of matches carries so many from step to step, and lets a step make so many.
inline constexpr std::size_t kSampledMatches = 16'384;
inline constexpr std::size_t kMatchesPerEstimate = 2'000'000;
/// Few enough that the groups stay in the cache and that a stream starts at once.
inline constexpr std::size_t kMatchesPerFlush = 2048;
/// The more terms of `expected` are solved together, the nearer they lie in the index. So their
/// flushes grow once a stream has started.
inline constexpr std::size_t kExpectedFlushGrowth = 8;
inline constexpr std::size_t kMostExpectedMatchesPerFlush = 1 << 19;
/// A smaller share would not repay setting up its operators.
inline constexpr std::uint64_t kFewestMorselRows = 256;
/// Enough to even out skew. It ignores the number of threads, so that every result does.
inline constexpr std::uint64_t kMostMorsels = 512;
/// A smaller relation is indexed in less time than a thread takes to start.
inline constexpr std::size_t kRowsWorthThreads = 50'000;
/// Rows are packed once so many have gathered, while they are still in the cache.
inline constexpr std::size_t kRowsPerPiece = 16'384;
/// A palette of weights fits in one small page, and has to repay the reading of that page.
inline constexpr std::size_t kMostPaletteWeights = 4096;
inline constexpr std::size_t kRowsPerPaletteWeight = 16;

}  // namespace mvdb::tuning
