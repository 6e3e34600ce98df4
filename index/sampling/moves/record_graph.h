#pragma once

#include <optional>

#include "base/graphs/record_graph.h"

namespace mvdb {

/// That `first` and `second` may both hold only with `third`, or never if there is none.
struct Implication {
  static constexpr std::uint32_t kNone = ~std::uint32_t{0};

  std::uint32_t first = 0;
  std::uint32_t second = 0;
  std::uint32_t third = kNone;
};

/// The graph of which the variables are edges, if the implications say just that matching is
/// transitive: that the true edges are disjoint cliques. The index knows no tables, so the records
/// are recovered from which pairs meet.
std::optional<RecordGraph> FindRecords(std::size_t variables,
                                       std::span<const Implication> implications);

}  // namespace mvdb
