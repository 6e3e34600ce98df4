#pragma once

#include "index/order/orders.h"

namespace mvdb {

/// An upper bound on an OBDD's size under one order, found without building it.
struct WidthEstimate {
  /// The widest level has at most 2 to this power nodes.
  double bits = 0;
  /// The sum of the levels' bounds, capped far above anything that can be built.
  double nodes = 0;
};

/// Takes time linear in the circuit. The bound is tight for soft views, and can be far too high for
/// hard ones, which rule out most combinations. Each bit then counts only for a `share` of one.
WidthEstimate EstimateWidth(const Circuit& circuit, std::span<const std::uint32_t> order,
                            double share = 1);

}  // namespace mvdb
