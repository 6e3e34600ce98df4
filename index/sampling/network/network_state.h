#pragma once

#include <array>
#include <cstdint>
#include <queue>
#include <utility>
#include <vector>

#include "index/sampling/network/network.h"

namespace mvdb {

/// A distribution near a network's own: all weights are raised to the power `beta`, the inverse
/// temperature, and each hard factor that fails only costs `penalty` in log weight.
struct Heat {
  double beta = 1;
  double penalty = kInfinity;
};

/// A world of a network, some of whose variables may be unknown, kept evaluated as they change.
struct NetworkState {
  enum Truth : std::uint8_t { kFalse, kTrue, kUnknown };

  NetworkState(const Network& evaluated, const std::vector<bool>& start, Budget& budget);

  bool Holds(std::uint32_t variable) const { return values[variable] == kTrue; }
  Truth Implied(std::uint32_t gate) const {
    return falses[gate] > 0 ? kFalse : (unknowns[gate] > 0 ? kUnknown : kTrue);
  }
  /// By truth value: 1 if a node has taken it, and -1 if it has left it.
  using Change = std::array<int, 3>;
  /// Sets one node, and tells none of its readers.
  Change Assign(std::uint32_t node, Truth value);
  void Set(std::uint32_t node, Truth value) {
    Announce(node, value);
    Settle();
  }
  /// Sets one node, and leaves the gates further up to Settle, which may serve many such calls.
  void Announce(std::uint32_t node, Truth value);
  void Settle();
  /// Makes each variable's log odds the network's own plus `scale` times its entry of `tilt`.
  void Tilt(std::span<const double> tilt, double scale);
  void Flip(std::uint32_t variable) { Set(variable, Holds(variable) ? kFalse : kTrue); }
  /// What flipping would add to LogWeight. With an infinite penalty, no node is banned now.
  double GainOfFlip(std::uint32_t variable, Heat heat);
  double LogWeight(Heat heat) const {
    return (heat.beta * energy) -
           (violations == 0 ? 0 : heat.penalty * static_cast<double>(violations));
  }
  std::vector<bool> world() const;

  const Network* network;
  // By node. A gate counts its inputs that are false, and those that are unknown.
  std::vector<Truth> values;
  std::vector<std::uint32_t> falses;
  std::vector<std::uint32_t> unknowns;
  /// The network's own, which a move may change for nodes that are unknown meanwhile.
  std::vector<double> energies;
  std::vector<Network::Bans> bans;
  /// The logarithm of the weight of the known nodes, and how many of them are banned.
  double energy = 0;
  std::int64_t violations = 0;
  /// The strong gates that have become unknown, with the values that they had.
  std::vector<std::pair<std::uint32_t, Truth>> opened;
  std::priority_queue<std::uint32_t, std::vector<std::uint32_t>, std::greater<>> pending;
  Reservation memory;
};

}  // namespace mvdb
