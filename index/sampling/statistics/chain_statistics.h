#pragma once

#include <array>

#include "index/circuits/estimate.h"

namespace mvdb {

/// Enough for a Student's t interval to be tight, and for a split between modes to show.
inline constexpr std::size_t kChains = 8;

using ByChain = std::array<double, kChains>;

/// Whether chains differ by more than their own spread explains: Gelman and Rubin's R-hat is above
/// 1.1. With a `slack` above 1 they must differ that many times more.
bool ChainsDisagree(const ByChain& means, const ByChain& variances, double slack = 1);

/// Why some worlds may be further from the truth than the spread among their chains shows.
struct MixingDoubt {
  /// Whether the chains differ as a whole.
  bool chains_differ = false;
  /// The most by which the log odds of any event may be off, because of tuples that did not mix.
  /// It is infinite for an event that reads those tuples themselves.
  double log_odds = 0;

  /// For an event that reads other, independent worlds too.
  MixingDoubt& operator+=(const MixingDoubt& other) {
    chains_differ = chains_differ || other.chains_differ;
    log_odds += other.log_odds;
    return *this;
  }
};

/// The worlds of each chain that count, and those of them in which something holds.
struct Hits {
  ByChain totals{};
  ByChain hits{};

  /// The interval is Wilson's, for as many independent draws as would make the chains vary as they
  /// do; so it has a width even when they all agree. Chains that disagree count as one draw each,
  /// and the interval takes in what each of them found. It is then widened by `doubt`, and cut to
  /// `bounds`, which are proven.
  Estimate Summarise(MixingDoubt doubt, std::array<double, 2> bounds = {0, 1}) const;
};

}  // namespace mvdb
