#pragma once

#include <cstdint>
#include <vector>

#include "base/numbers/random.h"
#include "index/sampling/moves/solved_groups.h"
#include "index/sampling/network/network_state.h"

namespace mvdb {

/// Blocked Gibbs moves. A block is grown along strong gates from a random variable; its worlds,
/// given all the rest, are enumerated, and one is drawn.
///
/// For half of the blocks each strong weight is first made hard or dropped at random, as in MC-SAT
/// (Poon and Domingos, 2006), so a large rigid cluster has few worlds and moves as one. Which
/// blocks are tried, and whether one has too many worlds to finish, never depends on the block's
/// own state, which would bias the chain.
class BlockMover {
 public:
  BlockMover(const Network& network, const SolvedGroups& solved, Random& random);

  void Step(NetworkState& state, double beta);

 private:
  using Truth = NetworkState::Truth;

  /// A block's enumeration so far.
  struct Draw {
    std::ptrdiff_t nodes_left = 0;
    double log_total = -kInfinity;
    std::vector<Truth> chosen;
  };

  void Grow();
  void Resample();
  void Slice(std::uint32_t node, Truth value);
  void Enumerate(std::size_t depth, Draw& draw);

  NetworkState* state_ = nullptr;
  const Network* network_;
  Random* random_;
  double beta_ = 1;
  std::vector<std::uint32_t> seeds_;
  std::vector<std::uint32_t> block_;
  std::vector<bool> reached_;
  /// The work that blocks may still plan to take.
  double credit_ = 0;
};

}  // namespace mvdb
