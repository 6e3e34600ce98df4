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
/// An OBDD this small is taken without planning a tree: its shape is cached, and its joints are
/// faster.
inline constexpr double kSmallObdd = 8192;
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
/// Without hard constraints, a diagram is seldom this many times smaller than its estimate.
inline constexpr double kSoftEstimateMargin = 64;
/// No estimate has been seen to be wrong by this many bits of width.
inline constexpr double kHopelessBits = 1000;
/// Joins and negations nest fewer gates than this.
inline constexpr unsigned kDeepestEstimated = 12;
/// The steps of a trial before its size is projected: about half a second in a build, a tenth of
/// that for an answer, and some for each wire. The projection may be off by the margin.
inline constexpr std::uint64_t kPartitionTrialSteps = 16'000'000;
inline constexpr std::uint64_t kLineageTrialSteps = 2'000'000;
inline constexpr std::uint64_t kTrialStepsPerWire = 8;
inline constexpr double kProjectionMargin = 4;
/// What a node of the result takes, with the garbage on the way to it.
inline constexpr double kStepsPerNode = 32;
inline constexpr double kBytesPerNode = 150;
/// Annealing takes up to a third of a second, and gains some bits but never a hundred.
inline constexpr double kNodesWorthAnnealing = 100'000;
inline constexpr double kMostBitsWorthAnnealing = 100;
inline constexpr double kMostAnnealingSteps = 100'000'000;
/// Conjuncts that combine well take a few steps each.
inline constexpr std::uint64_t kFoldStepsPerConjunct = 512;
/// A gate over more sub-formulas costs one bit of width wherever its terms lie. Tying them all
/// together would only hide the structure that matters.
inline constexpr std::size_t kMostTiedGates = 8;
/// Likewise for the variables under a gate.
inline constexpr std::size_t kMostTiedVariables = 64;

// Synthesis.

/// The cache of results starts small enough to clear for each tiny partition.
inline constexpr std::size_t kFewestComputed = 128;
/// It stops growing at 256 MiB.
inline constexpr std::size_t kMostComputed = 1 << 24;
/// Fewer nodes than this are not worth a collection.
inline constexpr std::size_t kGarbageFloor = 1 << 16;
/// Synthesis can take many steps that make no node, so steps are rationed too.
inline constexpr std::uint64_t kMostStepsPerNode = 32;
/// Splitting operands on their first level recurses, and gains little below this depth.
inline constexpr unsigned kDeepestFold = 64;

// Elimination.

/// An OBDD node costs about as much as this many table entries, and counts so against a limit.
inline constexpr double kEntriesPerNode = 32;
/// A vertex costs about this much whatever its table, so no cheaper order is looked for.
inline constexpr double kCheapEntriesPerVertex = 48;
/// Trying another encoding takes as long as summing this many entries.
inline constexpr double kNegligibleEntries = 50'000;
/// The search for a better order may take about a quarter of the time that the order would.
inline constexpr double kSearchStepsPerEntry = 0.2;
/// The most that it may take, about three seconds in a build and a tenth of one for an answer. An
/// order past the limit gets one part in so many of that, so that a refusal is quick.
inline constexpr double kOverLimitSearchShare = 3;
inline constexpr std::uint64_t kPartitionSearchSteps = 800'000'000;
inline constexpr std::uint64_t kLineageSearchSteps = 40'000'000;
/// The search seldom gains more than this factor.
inline constexpr double kHopelessEntryRatio = 1 << 20;
/// Under a low limit, costs up to here are still found, so that a refusal can say what is needed.
inline constexpr double kLeastReportedEntries = 1e9;
/// The buckets that are ordered anew at once: most often a few times a bucket's vertices.
inline constexpr double kSmallestNeighbourhood = 24;
inline constexpr double kLargestNeighbourhood = 2000;
/// The memory that a refusal asks for beyond that of the tables.
inline constexpr double kSpareBytes = 256 << 20;
/// A large graph is first judged by a ball of this many vertices: a grid shows its width in one.
inline constexpr std::size_t kSampledVertices = 8192;
/// The passes over a larger graph miss the cache, unless it is numbered in their order.
inline constexpr std::size_t kVerticesInCache = 1 << 14;
/// Among vertices that all have this many neighbours, some bucket has as many.
inline constexpr std::uint32_t kDenseCoreDegree = 48;
/// Enough to cover any conflicts that are cliques, or rows and columns of them.
inline constexpr std::uint64_t kCliqueStepsPerConflict = 24;
/// A gate with a larger table becomes a counter, unless roots fill a fair share of it.
inline constexpr double kLargestGateTable = 16;
inline constexpr double kLargestPairTable = 256;
inline constexpr double kEntriesPerRoot = 32;
/// A step with more inputs joins some first.
inline constexpr std::size_t kMostInputs = 4;
/// In a larger bucket a join must be this many times smaller to pay.
inline constexpr double kSmallBucket = 512;
inline constexpr double kJoinShare = 8;
/// A row and the offsets of a few inputs stay in the first-level cache.
inline constexpr std::size_t kRowEntries = 512;

/// A tree is cut into clusters that each took this much work, in entries, or this many times their
/// messages' size. So a joint redoes little, and what is stored is a small share of the work.
inline constexpr double kLeastClusterWork = 512;
inline constexpr double kClusterWorkPerEntry = 256;
inline constexpr double kLargestStoredMessage = 1 << 16;

// Answering.

/// Any order does for a lineage this small.
inline constexpr std::size_t kFewLineageVariables = 6;
/// A node of a lineage meets many of the index, and so costs as much as this many entries.
inline constexpr double kEntriesPerLineageNode = 256;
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
/// A query's own partitions are cut like stored ones, so that a record stays far below 2 GiB.
inline constexpr std::size_t kOverlayChunkNodes = 4096;
/// More rivals than this are cheaper as a chain than as one vertex.
inline constexpr double kMostExclusiveTuples = 256;
/// Past these entries or multiplications, a partition's view tuples are likely the smaller form.
inline constexpr double kLargestReduction = 1 << 20;
inline constexpr double kCostliestReduction = 1 << 27;
/// A costlier elimination of tuples of a tree is also tried on the OBDD of the lineage, if that has
/// up to so many nodes.
inline constexpr double kEntriesWorthChaining = 1 << 18;
inline constexpr double kMostChainedNodes = 1 << 18;
/// A sum is good to about 1e-13, so 1 less it has 11 digits from the first of these, and 9 from the
/// second.
inline constexpr double kLeastSubtracted = 1e-2;
inline constexpr double kLeastSubtractedInNeed = 1e-4;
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

/// Answers that cost so many steps each, and are at least so many, are tried in one elimination.
inline constexpr std::uint64_t kStepsWorthSharing = 1000;
inline constexpr std::size_t kFewestSolvedTogether = 4;
/// An entry that is a distribution costs hundreds of plain ones.
inline constexpr double kMostTalliedEntries = 1 << 24;

/// A sweep is tried first on a circuit that has so many gates for each variable, if its tables
/// would have too many wires for an elimination but not for a key.
inline constexpr std::size_t kGatesPerSweptVariable = 2;
inline constexpr std::size_t kNarrowestSweep = 10;
inline constexpr std::size_t kWidestSweep = 128;
/// The rows that a table may have then, and as a last resort, by the nodes that a query may have.
inline constexpr std::size_t kCheapSweptRows = 1 << 14;
inline constexpr std::size_t kNodesPerSweptRow = 32;

// Hard answers. These change which answers are approximate, and how narrow their intervals are.

/// Bounds are tried before a larger elimination, and are made of formulas no larger than this.
inline constexpr double kCheapEntries = 1 << 21;
inline constexpr std::size_t kCheapWires = 50'000;
/// The search for an order that may yet make it that cheap.
inline constexpr std::uint64_t kCheapSearchSteps = 300'000;
/// Bounds that are relatively this close are an exact answer.
inline constexpr double kBoundsMeet = 1e-9;
/// The steps for bounds: some for each wire, and a little before an exact attempt or more after it.
inline constexpr std::uint64_t kBoundStepsPerWire = 1000;
inline constexpr std::uint64_t kFirstBoundSteps = 2'000'000;
inline constexpr std::uint64_t kLastBoundSteps = 100'000'000;
/// How far bounds, covers and factoring look into a formula.
inline constexpr unsigned kDeepestBound = 12;
/// Under `approximate`, exact attempts go on until this share of the time limit is used, and draws
/// until the next. Each takes a share of what is left of that, or else a sliver of all that is
/// left.
inline constexpr double kExactTimeShare = 0.2;
inline constexpr double kDrawTimeShare = 0.6;
inline constexpr double kAttemptTimeShare = 0.25;
inline constexpr double kSliver = 1.0 / 512;
/// There, a lineage that no elimination can solve gets only so many steps as an OBDD.
inline constexpr std::uint64_t kImpatientSteps = 3'000'000;
/// A probability below one part in this many aims for as many tolerances in relative error.
inline constexpr double kRelativeTolerances = 10;
/// That aim is given up after so many steps.
inline constexpr std::uint64_t kRelativeAimSteps = 50'000'000;
/// Draws come 64 to a word. A first look tells whether an event is rare.
inline constexpr std::size_t kFirstWords = 32;
inline constexpr double kRareEvent = 0.01;
/// An OBDD of more nodes may be too wide to reduce, and is then drawn whole.
inline constexpr std::uint64_t kSurelyReducedNodes = 4096;
/// Evidence that takes more entries to draw under filters the draws.
inline constexpr double kCostliestConditioning = 1 << 26;
/// Evidence is a filter if it keeps so many stored worlds, or this share of new draws.
inline constexpr double kFewestKeptWorlds = 2000;
inline constexpr double kLeastKeptShare = 1.0 / 64;
/// Under `approximate`, a larger partition is packed on its own, so that it may fail.
inline constexpr std::uint64_t kNodesThatCannotFail = 1 << 16;

// Chains.

/// The steps of all chains of a query that does not say.
inline constexpr std::uint64_t kQuerySteps = 4000;
/// In a build, a chain's burn-in takes this share of the time, within these steps.
inline constexpr double kBurnInShare = 0.15;
inline constexpr double kShortestBurnIn = 16;
inline constexpr double kLongestBurnIn = 2000;
/// The worlds that are stored: at most so many words for a chain, and bytes for a build.
inline constexpr std::size_t kMostWordsPerChain = 256;
inline constexpr double kStoredWorldBytes = 64 << 20;
/// A run is planned at this many steps a second, which most machines exceed.
inline constexpr double kStepsPerSecond = 2e8;
/// A soft factor whose log weight has this size ties a group even where weaker ones cannot.
inline constexpr double kNearlyHardEnergy = 5;
/// What the solved groups may cost to weigh, in table entries: so many for each wire, and together
/// a share of the run's steps within these bounds.
inline constexpr double kLinearGroupEntries = 128;
inline constexpr double kLeastGroupEntries = 1 << 22;
inline constexpr double kMostGroupEntries = 1 << 26;
/// A group is weighed at every step if the run still has time for this many.
inline constexpr double kStepsWithCheapGroups = 20'000;
/// A larger network with special moves is not tempered.
inline constexpr std::size_t kMostTemperedWithMoves = 400;
/// With time for fewer plain steps than these, a ladder would not get going.
inline constexpr double kStepsForTempering = 1000;
inline constexpr double kStepsForEachRung = 64;
inline constexpr std::size_t kMostRungs = 32;
inline constexpr std::size_t kLadderRounds = 6;
inline constexpr std::size_t kLadderRoundSteps = 32;
/// Tempering has worked once so many worlds have come down the whole ladder, over all chains.
inline constexpr std::uint64_t kFewestDescents = 16;
/// The variables in a block of Gibbs sampling, and the sets or records in a structured one.
inline constexpr std::size_t kLargestBlock = 4096;
inline constexpr std::size_t kLargestStructuredBlock = 4;
inline constexpr std::ptrdiff_t kStructuredBlockNodes = 256;
/// A structured move proposes by log odds up to this size, and accepts by the true ones.
inline constexpr double kLargestProposedEnergy = 100;

}  // namespace mvdb::tuning
