#include "index/infer/exact/diagram_chain.h"

#include <algorithm>
#include <array>

#include "config/tuning.h"

namespace mvdb {

std::optional<ValueTest> AddAsChain(QueryDiagram& diagram, VariableSource& variables,
                                    TreePlanner& planner) {
  const Obdd& obdd = diagram.obdd();
  FactorGraph& graph = planner.graph();
  std::vector<NodeId> nodes{diagram.root()};
  std::vector<NodeId> next;
  std::vector<std::pair<Vertex, Vertex>> companions;
  Vertex state = graph.AddVertex(1);
  double entries = 0;
  for (std::uint32_t level = 0; level < diagram.levels().size(); ++level) {
    const VariableId variable = diagram.levels()[level].variable;
    if (!planner.TestOf(variable)) planner.AddIndependent(variable, variables.Prior(variable));
    const ValueTest test = planner.TestOf(variable).value_or(ValueTest());
    const auto child = [&](NodeId node, bool holds) {
      if (IsSink(node) || obdd[node].level != level) return node;
      return holds ? obdd[node].high : obdd[node].low;
    };
    next.clear();
    for (const NodeId node : nodes)
      next.insert(next.end(), {child(node, false), child(node, true)});
    std::ranges::sort(next);
    next.erase(std::unique(next.begin(), next.end()), next.end());
    const std::array scope{state, test.vertex,
                           graph.AddVertex(static_cast<std::uint32_t>(next.size()))};
    entries += graph.EntriesOf(scope);
    if (entries > AffordableEntries(8 * tuning.reduction_entries)) return std::nullopt;
    auto row = graph.AddPotential(scope).begin();
    Tick(static_cast<std::size_t>(graph.EntriesOf(scope)));
    for (const NodeId node : nodes) {
      for (std::uint32_t value = 0; value < graph.sizes[test.vertex];
           ++value, row += std::ssize(next))
        row[std::ranges::lower_bound(next, child(node, test.Holds(value))) - next.begin()] =
            Scaled::One();
    }
    companions.emplace_back(test.vertex, std::exchange(state, scope[2]));
    nodes.swap(next);
  }
  planner.SuggestBefore(std::move(companions));
  return ValueTest{state,
                   nodes.back() == NodeId::kTrue ? graph.sizes[state] - 1 : ValueTest::kNever};
}

}  // namespace mvdb
