#pragma once

#include <cstddef>
#include <cstdint>

// The thresholds by which the index picks among methods. They change speed and memory, and what
// fits a limit, but never an exact result.

namespace mvdb::tuning {

// Compiling.

/// View tuples that a thread takes at once: about a chunk of nodes, so that chunks come out full.
inline constexpr std::uint32_t kFactorsPerTask = 4096;
/// Any order does for a partition this small.
inline constexpr std::size_t kFewPartitionVariables = 12;
/// A larger shape seldom comes twice.
inline constexpr std::size_t kLargestCachedCircuit = 4096;
/// A thread's cache of shapes, in nodes and key bytes together.
inline constexpr std::size_t kShapeCacheSize = 32 << 20;

// Orders.

/// A mean width, by the estimate, at which a better order would not repay the search.
inline constexpr double kNarrowWidth = 4;
/// A mean width at which building costs less than trying other orders.
inline constexpr double kAffordableWidth = 64;
/// A trial looks for a diagram that hard constraints keep linear in the circuit.
inline constexpr std::uint64_t kProbeNodesPerWire = 6;
/// An inversion-free order is linear too, but its constant grows with the rules.
inline constexpr std::uint64_t kTrustedNodesPerWire = 256;
/// A trial may take one part in this many of the budget's width.
inline constexpr std::int64_t kProbeWidthShare = 256;
/// Without hard constraints, no diagram is this many times narrower than its estimate.
inline constexpr double kHopelessWidthRatio = 1 << 20;
/// A gate over more sub-formulas costs one bit of width wherever its terms lie. Tying them all
/// together would only hide the structure that matters.
inline constexpr std::size_t kMostTiedGates = 8;
/// Likewise for the variables under a gate.
inline constexpr std::size_t kMostTiedVariables = 64;

// Answering.

/// Any order does for a lineage this small.
inline constexpr std::size_t kFewLineageVariables = 6;
/// An intersection holds a mass for each combination of nodes of the partitions that it is inside.
inline constexpr int kMostInterleavedBits = 14;
/// Below this nesting a formula is solved whole, which needs no recursion.
inline constexpr unsigned kDeepestSplit = 48;
/// A longer conjunction is split first, so that its product is formed pairwise.
inline constexpr std::size_t kMostLiteralsInOnePass = 16;
/// Walking a smaller gate for each answer costs less than remembering it.
inline constexpr std::size_t kFewestSharedInputs = 24;
/// Walking a gate of so few variables twice in one formula costs less than a hash lookup.
inline constexpr std::size_t kFewGateInputs = 4;
/// How deep shared gates may lie in one another, and how many an answer may be conditioned on.
inline constexpr unsigned kDeepestSharing = 6;
/// What taking a shared gate as evidence costs, in steps for each of its variables.
inline constexpr std::uint64_t kStepsPerSharedVariable = 4;
/// What setting up an overlay costs, in steps, beyond its pass over the partitions.
inline constexpr std::uint64_t kOverlaySetUpSteps = 500;
/// An overlay fixes an order for its variables, which may be a bad one for a large answer. An
/// attempt gets this many steps for each of the answer's variables, besides the cost of the other
/// way.
inline constexpr std::uint64_t kOverlayStepsPerVariable = 200;
/// A stretch of levels is summed up as a matrix only while it is this narrow.
inline constexpr std::uint32_t kWidestTransfer = 8;
/// Summing up costs a few passes, so it starts after so many walks over this many levels.
inline constexpr unsigned kWalksBeforeTransfers = 4;
inline constexpr std::uint64_t kLongWalk = 64;

}  // namespace mvdb::tuning
