#pragma once

#include <optional>

#include "index/sampling/network/network.h"

namespace mvdb {

/// A pair of records, seen from one of them, and the variable that says whether they match.
struct RecordEdge {
  std::uint32_t other = 0;
  std::uint32_t variable = 0;
};

/// By record, ascending by the other.
using RecordGraph = Lists<RecordEdge>;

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
