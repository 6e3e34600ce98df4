#include "index/obdd/shape.h"

#include <algorithm>
#include <cstdint>
#include <utility>

#include "base/running/work.h"
#include "index/obdd/frontier.h"

namespace mvdb {

Shape::Shape(Synthesizer& synthesizer, NodeId root, std::size_t variable_count,
             const Budget& budget)
    : chains_(1) {
  Obdd& obdd = synthesizer.obdd();
  const std::span<const std::uint32_t> tested = synthesizer.levels();
  root = obdd.Collect(root);
  if ((overflow_ = obdd.overflow()) != Overflow::kNone) return;

  // For each node: the chain of NV nodes that starts at it, and the node after that chain.
  std::vector<std::pair<std::uint32_t, NodeId>> skips(obdd.size());
  for (std::uint32_t id = 0; id < obdd.size(); ++id) {
    const Obdd::Node& node = obdd[NodeId{id}];
    skips[id] = {0, NodeId{id}};
    if (IsSink(NodeId{id}) || tested[node.level] < variable_count) continue;
    const auto [rest, after] = skips[Index(node.low)];
    skips[id] = {static_cast<std::uint32_t>(chains_.size()), after};
    chains_.push_back({static_cast<std::uint32_t>(tested[node.level] - variable_count), rest});
  }
  const auto past_nv = [&](NodeId node) { return skips[Index(node)].second; };

  Frontier frontier;
  frontier.Start(obdd, past_nv(root), true);
  for (std::uint32_t level = 0; level < tested.size(); ++level) {
    if (tested[level] >= variable_count) continue;
    const std::span<const Branches> branches = frontier.Advance(level, past_nv);
    for (std::size_t i = 0; i < branches.size(); ++i) {
      const Obdd::Node& node = obdd[frontier.previous()[i]];
      levels_.items.push_back(node.level == level ? Node{branches[i], skips[Index(node.low)].first,
                                                         skips[Index(node.high)].first}
                                                  : Node{branches[i]});
    }
    levels_.Close();
    order_.push_back(tested[level]);
    width_ = std::max(width_, static_cast<std::uint32_t>(branches.size()));
    overflow_ = OverflowOf(static_cast<double>(node_count()), width_, budget);
    if (overflow_ != Overflow::kNone) return;
    Tick(branches.size());
  }
}

Scaled Shape::Instantiate(std::span<const VariableId> variables, std::span<const Factor> factors,
                          const std::function<Mass(VariableId)>& weights_of,
                          Diagram& diagram) const {
  std::vector<Scaled> products(chains_.size() > 1 ? chains_.size() : 0, Scaled::One());
  const auto times = [&](Scaled weight, std::uint32_t chain) {
    return chain == 0 ? weight : weight * products[chain];
  };
  for (std::size_t chain = 1; chain < chains_.size(); ++chain) {
    products[chain] = factors[chains_[chain].factor].weight.Odds() * products[chains_[chain].rest];
  }
  diagram.variables.clear();
  diagram.levels.ends = levels_.ends;
  diagram.levels.items.clear();
  diagram.levels.items.reserve(node_count());
  for (std::size_t level = 0; level < order_.size(); ++level) {
    Tick(levels_[level].size());
    const auto [present, absent] =
        weights_of(diagram.variables.emplace_back(variables[order_[level]]));
    for (const Node& node : levels_[level]) {
      diagram.levels.items.push_back(
          {node.branches, times(absent, node.low_chain), times(present, node.high_chain)});
    }
  }
  return diagram.Annotate();
}

/// A factor holds on the edges whose chains have it.
void Shape::ReadMarginals(const Diagram& diagram, std::span<double> variables,
                          std::span<double> factors) const {
  std::ranges::fill(variables, 0);
  std::ranges::fill(factors, 0);
  std::vector<double> flows(chains_.size());
  for (std::size_t level = 0; level < order_.size(); ++level) {
    for (std::uint32_t node = levels_.BeginOf(level); node < levels_.ends[level]; ++node) {
      const BddNode& bdd_node = diagram.levels.items[node];
      const double high = (diagram.reachability[node] * bdd_node.high).ToDouble();
      variables[order_[level]] += high;
      flows[levels_.items[node].high_chain] += high;
      flows[levels_.items[node].low_chain] +=
          (diagram.reachability[node] * bdd_node.low).ToDouble();
    }
  }
  for (std::size_t chain = chains_.size(); chain-- > 1;) {
    factors[chains_[chain].factor] += flows[chain];
    flows[chains_[chain].rest] += flows[chain];
  }
}

}  // namespace mvdb
