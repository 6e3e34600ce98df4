#pragma once

#include <optional>
#include <vector>

#include "index/eliminate/factor_graph.h"

namespace mvdb {

/// A factor graph whose weights change while its scopes, and so its junction tree, stay the same.
class ReweightedGraph {
 public:
  explicit ReweightedGraph(FactorGraph graph);

  const FactorGraph& graph() const { return graph_; }
  /// Goes back to the weights that it was made with.
  void Reset() { graph_.potentials.items = original_; }
  /// Multiplies the weight of each assignment in which `test` holds. False if the vertex has a
  /// single value, and so no potential that could take the factor.
  bool Multiply(ValueTest test, Scaled factor);

 private:
  FactorGraph graph_;
  std::vector<Scaled> original_;
  /// By vertex, the smallest potential that has it.
  std::vector<std::optional<std::uint32_t>> homes_;
};

}  // namespace mvdb
