#pragma once

#include <span>
#include <vector>

#include "index/eliminate/buckets.h"

namespace mvdb {

/// A condition on too many vertices for one potential. It is carried as one bit, which says whether
/// all the tests so far hold, or whether one does.
struct Counter {
  enum class Kind : std::uint8_t { kAll, kAtMostOne };

  Kind kind = Kind::kAll;
  std::vector<ValueTest> tests;
  /// A test that equals the last bit. Without a vertex for it, the bit has these weights.
  ValueTest output;
  Scaled if_set = Scaled::One();
  Scaled if_clear = Scaled::One();
};

/// The graph with one more vertex for each counter, beside each of the counter's own.
Hypergraph WithCounters(const Hypergraph& graph, std::span<const Counter> counters);

/// How the bits of counters meet.
enum class CounterShape : std::uint8_t {
  kTree,  ///< Each branch has its own bits, and two meet where the branches do.
  kLine,  ///< One bit passes through all branches in turn; better where many counters meet at once.
};

/// Cuts each counter into potentials of up to three vertices that follow `buckets`, which are those
/// of WithCounters. Returns an order for the new graph that follows them too.
VertexOrder ExpandCounters(FactorGraph& graph, std::span<const Counter> counters,
                           const Buckets& buckets, CounterShape shape);

}  // namespace mvdb
