#pragma once

#include <utility>
#include <vector>

#include "base/random.h"
#include "index/sampling/network_state.h"

namespace mvdb {

/// Metropolis-Hastings moves for variables that hard factors tie in pairs, as in a matching.
///
/// A variable that one other blocks flips together with it. One that two others block flips with
/// them and with their other common partner, so that two matched pairs exchange partners.
class SwapMover {
 public:
  SwapMover(NetworkState& state, Random& random);

  void Step(double sharpness);

 private:
  /// The variables that flip together, ascending.
  using Swap = std::vector<std::uint32_t>;

  Swap SwapOf(std::uint32_t variable) const;
  double WaysToPick(const Swap& swap) const;
  void Try(const Swap& swap, double sharpness);

  NetworkState* state_;
  Random* random_;
  /// By variable: each variable that shares a hard gate of two inputs with it, ascending, and the
  /// gate as it reads this one.
  Lists<std::pair<std::uint32_t, Network::Literal>> partners_;
  std::vector<std::uint32_t> swappable_;
};

}  // namespace mvdb
