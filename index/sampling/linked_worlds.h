#pragma once

#include <map>
#include <vector>

#include "index/sampling/statistics/worlds.h"
#include "index/stored/index_reader.h"

namespace mvdb {

/// Some worlds, and in each of them the links about their clusterings. For one thread.
///
/// A search from a record follows the pairs in all worlds at once, a bit for each, and so meets
/// only the few records that share its cluster in some world.
class LinkedWorlds final : public Worlds {
 public:
  LinkedWorlds(Worlds& pairs, IndexReader& index) : pairs_(&pairs), index_(&index) {}

  std::size_t words() override { return pairs_->words(); }
  MixingDoubt DoubtAbout(VariableId variable) override;
  Estimate EstimateOf(VariableId variable) override;
  void Read(VariableId variable, std::span<std::uint64_t> trace) override;

  /// The records of a block that share a record's cluster in some world, ascending, without it.
  std::vector<std::uint32_t> SeenWith(Formula block, std::uint32_t record);

 private:
  using Trace = std::vector<std::uint64_t>;
  struct Mates {
    /// By record, the worlds in which it is one.
    boost::unordered_flat_map<std::uint32_t, Trace> traces;
    /// The largest of any pair that the search has looked at.
    MixingDoubt doubt;
  };
  /// The pairs of one record that hold in some world.
  struct LivePairs {
    std::vector<std::pair<std::uint32_t, Trace>> traces;
    MixingDoubt doubt;
  };
  using Key = std::pair<std::uint32_t, std::uint32_t>;

  /// Those of its first record, which it swaps with the second if that saves a search.
  const Mates& MatesFor(Link& link);
  const Mates& MatesOf(Formula block, std::uint32_t record);
  const LivePairs& PairsOf(Formula block, std::uint32_t record);
  Trace TraceOf(Link link);

  Worlds* pairs_;
  IndexReader* index_;
  boost::unordered_flat_map<Key, Mates> mates_;
  std::size_t mate_words_ = 0;
  boost::unordered_flat_map<Key, LivePairs> live_;
};

}  // namespace mvdb
