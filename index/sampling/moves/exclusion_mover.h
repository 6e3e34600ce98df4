#pragma once

#include "index/sampling/moves/proposer.h"
#include "index/sampling/moves/structure.h"

namespace mvdb {

/// Gibbs moves over sets of variables that exclude each other. A few neighbouring sets give up
/// their variables and choose again together, so records take, trade or pass on their partners in
/// one move. The sets are picked without a look at the world.
class ExclusionMover {
 public:
  ExclusionMover(const Network& network, const Structure& structure, Random& random);

  void Step(NetworkState& state, double beta);

 private:
  static constexpr std::uint32_t kEmpty = ~std::uint32_t{0};

  /// A member of a set, with all that weighing it needs at hand.
  struct Member {
    std::uint32_t variable = 0;
    /// Its other set, or else its own; kEmpty if it has several others.
    std::uint32_t other = kEmpty;
    double odds = 0;
  };

  /// A variable with its two sets, or with kEmpty for `other` as in a Member.
  struct Held {
    std::uint32_t variable = kEmpty;
    std::uint32_t set = 0;
    std::uint32_t other = kEmpty;
  };

  std::span<const Member> MembersOf(std::uint32_t set) const {
    return std::span(members_).subspan(structure_->sets.BeginOf(set), structure_->sets[set].size());
  }
  std::uint32_t NeighbourOf(std::uint32_t set);
  void Resample();
  void Enumerate(std::size_t depth, double weight);
  void Give(const Held& held, bool holds);
  bool MayTake(const Member& member, std::size_t depth) const;

  const Structure* structure_;
  Random* random_;
  Proposer proposer_;
  /// Beside the members of each set: the running sum of their chances to lead to a neighbour.
  std::vector<double> chances_;
  std::vector<Member> members_;
  /// A block of n sets grows with a chance of 2 in `2 + rarity * n * n`.
  std::size_t rarity_;
  /// By set, whether it has a true variable, and which.
  std::vector<std::uint8_t> is_taken_;
  std::vector<Held> holders_;
  std::vector<std::uint32_t> block_;
  // The true variables of the block: before, on the way, and chosen.
  std::vector<Held> old_;
  std::vector<Held> taken_;
  std::vector<Held> chosen_;
  std::vector<std::uint32_t> flips_;
  std::ptrdiff_t nodes_left_ = 0;
  double total_ = 0;
};

}  // namespace mvdb
