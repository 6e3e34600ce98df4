#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "base/numbers/scaled.h"

namespace mvdb {

/// From the set itself down to the empty one.
void ForEachSubset(std::uint32_t set, auto visit) {
  for (std::uint32_t subset = set;; subset = (subset - 1) & set) {
    visit(subset);
    if (subset == 0) return;
  }
}

/// Gives `totals` an entry for each set of bits below `end`: the sum, or the greatest, of the
/// products of `weights` over all the ways to split that set.
void ExtendTotals(std::span<const Scaled> weights, bool takes_greatest, std::size_t end,
                  std::vector<Scaled>& totals);

}  // namespace mvdb
