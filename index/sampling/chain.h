#pragma once

#include <cstdint>
#include <utility>
#include <vector>

#include "index/sampling/network.h"
#include "index/sampling/random.h"

namespace mvdb {

/// A Markov chain over the worlds of a network in which every hard factor holds.
///
/// A step is a Gibbs sweep over single variables, then some exactly solved blocks, which get past
/// hard constraints and strong weights. A block is grown along strong gates from a random
/// variable; its worlds, given all the rest, are enumerated, and one is drawn. For half of the
/// blocks each strong weight is first made hard or dropped at random, as in MC-SAT (Poon and
/// Domingos, 2006), so a large rigid cluster has few worlds and moves as one. MC-SAT alone needs a
/// uniform sampler of solutions, and the usual SampleSAT is biased by an unknown amount.
///
/// Which blocks are tried, and whether one has too many worlds to finish, never depends on the
/// block's own state. So every move leaves the exact distribution unchanged.
class Chain {
 public:
  /// Every hard factor holds in `start`.
  Chain(const Network& network, const std::vector<bool>& start, std::uint64_t seed, Budget& budget);

  /// Raises all weights to the power `sharpness`, which a search for the best world increases.
  void Step(double sharpness = 1);

  bool Holds(std::uint32_t variable) const { return values_[variable] == kTrue; }
  /// The logarithm of the world's weight, up to a constant of the network.
  double energy() const { return energy_; }

 private:
  enum Truth : std::uint8_t { kFalse, kTrue, kUnknown };

  /// A block's enumeration so far.
  struct Draw {
    std::ptrdiff_t nodes_left = 0;
    double log_total = -kInfinity;
    std::vector<Truth> chosen;
  };

  void Set(std::uint32_t wire, Truth value);
  void Resample(std::uint32_t variable);
  double GainOfFlip(std::uint32_t variable);
  void GrowBlock();
  void ResampleBlock();
  void Slice(std::uint32_t wire, Truth value);
  void Enumerate(std::size_t depth, Draw& draw);

  const Network* network_;
  Random random_;
  Ticker ticker_;
  Reservation memory_;
  double sharpness_ = 1;

  // By wire. A gate counts its inputs that are false, and those that are unknown.
  std::vector<Truth> values_;
  std::vector<std::uint32_t> falses_;
  std::vector<std::uint32_t> unknowns_;
  std::vector<double> energies_;
  std::vector<Network::Bans> bans_;
  double energy_ = 0;
  std::int64_t violations_ = 0;

  std::vector<std::uint32_t> seeds_;
  std::vector<std::uint32_t> block_;
  std::vector<bool> reached_;
  /// The strong gates that opening the block made unknown, with the values that they had.
  std::vector<std::pair<std::uint32_t, Truth>> opened_;
  /// The work that blocks may still plan to take.
  double credit_ = 0;
};

}  // namespace mvdb
