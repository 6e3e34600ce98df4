#pragma once

#include <functional>
#include <optional>
#include <set>
#include <span>
#include <vector>

#include "index/circuits/variable_source.h"
#include "index/sampling/chain_set.h"

namespace mvdb {

/// A change to a few pairs of a large, sampled block of a clustering.
struct BlockChange {
  /// A pair, seen from one of its records.
  struct Pair {
    Datum other = 0;
    VariableId variable{};
  };

  /// Those of a record in the block as it is now.
  std::function<std::vector<Pair>(Datum record)> pairs_of;
  /// The block's own factor, and all others. Each of those is over one pair.
  Factor block;
  std::span<const Factor> units;
  /// The records of the pairs that have come or gone, or that have another weight or other factors.
  std::set<Datum> records;
  /// The pairs that have no stored worlds.
  std::set<VariableId> added;
  /// Must throw.
  std::function<void(const GateSource&, std::span<const Factor>)> refuse;
};

/// What is to be stored of a pair from now on.
struct ResampledPair {
  VariableId variable{};
  Estimate estimate;
  MixingDoubt doubt;
  std::vector<std::uint64_t> trace;
};

/// If the pair of a hard factor obeys it in every stored world, those are as good a sample with the
/// factor as without, and only the pair's own interval closes.
std::optional<ResampledPair> ConfirmInStoredWorlds(const Factor& unit, Worlds& stored);

/// Brings the stored worlds in line with the change, by sampling only the records around it. It
/// gives nothing if the time limit has left too few worlds. If they have no world, it calls
/// `refuse` with their gates and factors.
std::optional<std::vector<ResampledPair>> ResampleAround(const BlockChange& change, Worlds& stored,
                                                         VariableSource& source,
                                                         SamplingOptions options, Budget& budget);

}  // namespace mvdb
