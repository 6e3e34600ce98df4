#pragma once

#include <array>

#include "index/estimate.h"

namespace mvdb {

/// Enough for a Student's t interval to be tight, and for a split between modes to show.
inline constexpr std::size_t kChains = 8;

using ByChain = std::array<double, kChains>;

/// Whether chains differ by more than their own spread explains: Gelman and Rubin's R-hat is above
/// 1.1. With a `slack` above 1 they must differ that many times more.
bool ChainsDisagree(const ByChain& means, const ByChain& variances, double slack = 1);

/// The worlds of each chain that count, and those of them in which something holds.
struct Hits {
  ByChain totals{};
  ByChain hits{};

  /// The interval is Wilson's, for as many independent draws as would make the chains vary as they
  /// do; so it has a width even when they all agree. Chains that disagree, here or as `is_mixed`
  /// says, count as one draw each, and the interval takes in what each of them found.
  Estimate Summarise(bool is_mixed) const;
};

}  // namespace mvdb
