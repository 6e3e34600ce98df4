#pragma once

#include <cstdint>
#include <vector>

namespace mvdb {

struct WeightedPair {
  std::uint32_t first = 0;
  std::uint32_t second = 0;
  /// Above 0.
  double weight = 0;
};

/// The indexes of the pairs that weigh most together, and of which no two share a record. It is
/// Edmonds's algorithm in LEMON, on weights that are rounded to 2^-56 of the largest.
std::vector<std::size_t> HeaviestMatching(std::uint32_t records,
                                          const std::vector<WeightedPair>& pairs);

}  // namespace mvdb
