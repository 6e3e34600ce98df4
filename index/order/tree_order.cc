#include <algorithm>

#include "base/running/work.h"
#include "index/eliminate/tree_plan.h"
#include "index/order/orders.h"

namespace mvdb {
namespace {

constexpr std::uint32_t kNone = ~std::uint32_t{0};

/// A forest in which each member comes after its parent.
class Forest {
 public:
  /// A member that `is_bare` places no variable of its own.
  Forest(const std::vector<std::uint32_t>& parents, std::vector<bool> is_bare)
      : is_bare_(std::move(is_bare)), sizes_(parents.size(), 1) {
    for (std::size_t member = parents.size(); member-- > 0;)
      parents[member] == kNone ? roots_.push_back(static_cast<std::uint32_t>(member))
                               : void(sizes_[parents[member]] += sizes_[member]);
    children_ = Lists<std::uint32_t>::Gather(parents.size(), [&](auto add) {
      for (std::uint32_t member = 0; member < parents.size(); ++member) {
        if (parents[member] != kNone) add(parents[member], member);
      }
    });
  }

  std::vector<std::uint32_t> Walk() const {
    std::vector<std::uint32_t> walk;
    for (auto root = roots_.rbegin(); root != roots_.rend(); ++root) Arrange(*root, walk);
    return walk;
  }

 private:
  /// Every side branch has at most half the members, so the recursion is shallow.
  void Arrange(std::uint32_t root, std::vector<std::uint32_t>& walk) const {
    // The path should fork at once, and so take in two branches.
    if (is_bare_[root] && children_[root].size() == 1) root = children_[root][0];
    const std::uint32_t one = Heaviest(root, kNone);
    std::vector<std::uint32_t> path;
    for (std::uint32_t member = Heaviest(root, one); member != kNone;
         member = Heaviest(member, kNone))
      path.push_back(member);
    std::ranges::reverse(path);
    path.push_back(root);
    for (std::uint32_t member = one; member != kNone; member = Heaviest(member, kNone))
      path.push_back(member);
    Tick(4 * path.size());
    for (std::size_t i = 0; i < path.size(); ++i) {
      walk.push_back(path[i]);
      for (const std::uint32_t child : children_[path[i]]) {
        const bool on_path =
            (i > 0 && child == path[i - 1]) || (i + 1 < path.size() && child == path[i + 1]);
        if (!on_path) Arrange(child, walk);
      }
    }
  }

  std::uint32_t Heaviest(std::uint32_t member, std::uint32_t except) const {
    std::uint32_t heaviest = kNone;
    for (const std::uint32_t child : children_[member]) {
      if (child != except && (heaviest == kNone || sizes_[child] > sizes_[heaviest]))
        heaviest = child;
    }
    return heaviest;
  }

  std::vector<bool> is_bare_;
  std::vector<std::uint32_t> sizes_;
  std::vector<std::uint32_t> roots_;
  Lists<std::uint32_t> children_;
};

}  // namespace

/// Each step places its separator's variables and then its own, so that none waits for long.
Order TreeOrder(const TreePlan& plan) {
  const JunctionTree& tree = *plan.tree;
  const std::uint32_t last = tree.size() - 1;
  std::vector<std::uint32_t> parents(tree.size(), kNone);
  std::vector<bool> is_join(tree.size());
  for (std::uint32_t step = 0; step <= last; ++step) {
    is_join[last - step] = tree.vertices[step] == kNoVertex;
    for (const std::uint32_t input : tree.inputs[step]) {
      if (input >= tree.potential_count)
        parents[last - (input - tree.potential_count)] = last - step;
    }
  }
  const auto tuples = Lists<std::uint32_t>::Gather(plan.graph.sizes.size(), [&](auto add) {
    for (std::uint32_t variable = 0; variable < plan.tests.size(); ++variable)
      add(plan.tests[variable].vertex, variable);
  });
  Order order;
  std::vector<bool> placed(tuples.size());
  const auto place = [&](Vertex vertex) {
    if (vertex == kNoVertex || placed[vertex]) return;
    placed[vertex] = true;
    order.insert(order.end(), tuples[vertex].begin(), tuples[vertex].end());
  };
  const std::vector<std::uint32_t> walk = Forest(parents, is_join).Walk();
  // The walk starts at a leaf, which has nothing to wait for but its separator.
  place(tree.vertices[last - walk[0]]);
  for (const std::uint32_t member : walk) {
    std::ranges::for_each(tree.separators[last - member], place);
    place(tree.vertices[last - member]);
  }
  return order;
}

}  // namespace mvdb
