#include "index/stored/diagram.h"

#include "base/running/work.h"

namespace mvdb {

Scaled Diagram::Annotate() {
  // Upwards, `reachability` holds each node's probUnder, until the pass downwards replaces it.
  std::vector<BddNode>& bdd_nodes = levels.items;
  std::vector<Scaled>& under = reachability;
  under.assign(bdd_nodes.size() + 1, Scaled::One());
  for (std::size_t level = levels.size(); level-- > 0;) {
    const std::uint32_t next = levels.ends[level];
    Tick(levels[level].size());
    const auto through = [&](Scaled weight, std::uint32_t index) {
      return index == Branches::kFalse ? Scaled() : weight * under[next + index];
    };
    for (std::uint32_t node = levels.BeginOf(level); node < next; ++node) {
      BddNode& bdd_node = bdd_nodes[node];
      const Scaled low = through(bdd_node.low, bdd_node.branches.low);
      const Scaled high = through(bdd_node.high, bdd_node.branches.high);
      under[node] = low + high;
      bdd_node.low = low.is_zero() ? low : low / under[node];
      bdd_node.high = high.is_zero() ? high : high / under[node];
    }
  }

  const Scaled total = under[0];
  reachability.assign(bdd_nodes.size() + 1, Scaled());
  reachability[0] = Scaled::One();
  for (std::size_t level = 0; level < levels.size(); ++level) {
    const std::uint32_t next = levels.ends[level];
    Tick(levels[level].size());
    for (std::uint32_t node = levels.BeginOf(level); node < next; ++node) {
      const BddNode& bdd_node = bdd_nodes[node];
      if (!bdd_node.low.is_zero())
        reachability[next + bdd_node.branches.low] += reachability[node] * bdd_node.low;
      if (!bdd_node.high.is_zero())
        reachability[next + bdd_node.branches.high] += reachability[node] * bdd_node.high;
    }
  }
  reachability.pop_back();
  return total;
}

}  // namespace mvdb
