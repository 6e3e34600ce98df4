#pragma once

#include <vector>

#include "index/sampling/network/network.h"

namespace mvdb {

/// What a move takes a pair that must hold, or must fail, to weigh in log odds.
inline constexpr double kFixedPairEnergy = 1e6;

/// Groups of a clustering's records that belong together, from merging the two groups with the best
/// mean log odds for as long as that is above 0. Each group is a run of `records`.
struct Dendrogram {
  static constexpr std::uint32_t kNever = ~std::uint32_t{0};

  /// Calls `visit(group)` for each group that the first so many merges make.
  void ForEachGroup(std::uint32_t count, auto visit) const {
    ForEachRun(
        records.size(), [&](std::size_t, std::size_t next) { return merges[next] < count; },
        [&](std::size_t begin, std::size_t end) {
          visit(std::span(records).subspan(begin, end - begin));
        });
  }

  std::vector<std::uint32_t> records;
  /// Beside each, the number of the merge that joins it to the one before.
  std::vector<std::uint32_t> merges;
  std::uint32_t merge_count = 0;
  /// The first merges are of pairs that must hold.
  std::uint32_t forced_count = 0;
};

/// A few, of which all but the first have noise in their log odds. None without a clustering.
std::vector<Dendrogram> MakeDendrograms(const Network& network);

}  // namespace mvdb
