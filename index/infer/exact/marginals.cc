#include "index/infer/exact/marginals.h"

#include <vector>

#include "base/running/work.h"
#include "index/kinds/open_partition.h"

namespace mvdb {

Mass MarginalAt(const LevelCursor& cursor, VariableId variable) {
  if (cursor.variable() != variable) ThrowCorrupt("InterBdd and IntraBdd disagree");
  Mass mass;
  for (std::uint32_t offset = 0; offset < cursor.width(); ++offset) {
    const BddNode node = cursor.BddNodeAt(offset);
    if (node.branches.low != Branches::kFalse) mass.no += cursor.ReachabilityAt(offset) * node.low;
    if (node.branches.high != Branches::kFalse)
      mass.yes += cursor.ReachabilityAt(offset) * node.high;
  }
  Tick(2 * std::size_t{cursor.width()});
  return mass.Normalized();
}

/// Each pass over a few variables starts the loads of the next.
void ReadMarginals(std::span<const VariableId> variables, IndexReader& index, Budget& budget,
                   std::span<double> probabilities) {
  constexpr std::size_t kAtOnce = 32;
  std::vector<std::pair<std::size_t, LevelCursor>> cursors;
  for (std::size_t first = 0; first < variables.size(); first += kAtOnce) {
    cursors.clear();
    for (std::size_t i = first; i < std::min(first + kAtOnce, variables.size()); ++i) {
      Tick(16);
      const std::optional<Location> location = index.Locate(variables[i]);
      if (location && index.HasLevels(location->partition)) {
        cursors.emplace_back(i, LevelCursor(index, location->address));
      } else {
        probabilities[i] =
            MarginalOf(variables[i], index, index.variables(), budget).yes.ToDouble();
      }
    }
    for (const auto& [i, cursor] : cursors) cursor.Prefetch();
    for (const auto& [i, cursor] : cursors)
      probabilities[i] = MarginalAt(cursor, variables[i]).yes.ToDouble();
  }
}

}  // namespace mvdb
