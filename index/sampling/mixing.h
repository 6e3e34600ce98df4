#pragma once

#include "index/sampling/moves/structure.h"
#include "index/sampling/statistics/chain_statistics.h"
#include "index/sampling/statistics/recorder.h"

// What the chains have shown of a network, and what they have not.

namespace mvdb {

/// By variable, two probabilities between which its own surely lies: the least and the most that
/// its odds can be, whatever the rest of the world is.
std::vector<std::array<double, 2>> BoundsByOdds(const Network& network);

/// Whether the log weights of the chains' worlds differ, as for ChainsDisagree.
bool EnergiesDisagree(std::span<const Recorder> recorders, double slack = 1);

/// Whether that puts the whole network in doubt. A large clustering or matching is thousands of
/// regions that hardly bear on each other, and those that are trapped are found one by one.
inline bool EnergiesMatter(const Network& network) {
  return !HasManyBound(network) || network.node_count() > network.variables.size();
}

/// By variable: whether one chain keeps it far likelier than another, in both halves of their runs.
/// They are then in different modes, and nothing says what each mode weighs.
std::vector<bool> FindTrapped(std::span<const Recorder> recorders, std::size_t variables);

/// How far the variables that did not mix put the others in doubt.
class Doubts {
 public:
  Doubts() = default;
  /// Nothing is known of the `unmixed` variables, nor of those that hard constraints tie to them.
  /// The rest may be off by the weights of all the soft factors between the two parts.
  Doubts(const Network& network, const Structure& structure, const SolvedGroups& solved,
         std::span<const Recorder> recorders, std::vector<bool> unmixed);

  MixingDoubt About(std::uint32_t variable) const {
    return {rest_.chains_differ, is_unknown_[variable] ? kInfinity : rest_.log_odds};
  }
  bool chains_differ() const { return rest_.chains_differ; }

 private:
  std::vector<bool> is_unknown_;
  MixingDoubt rest_;
};

}  // namespace mvdb
