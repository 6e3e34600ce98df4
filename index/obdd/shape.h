#pragma once

#include <functional>
#include <vector>

#include "index/circuits/factor.h"
#include "index/obdd/synthesizer.h"
#include "index/stored/diagram.h"

namespace mvdb {

/// A partition's diagram without its weights. Partitions with the same circuit share one.
class Shape {
 public:
  /// Lays out the diagram that `synthesizer` holds at `root`, which is not false.
  Shape(Synthesizer& synthesizer, NodeId root, std::size_t variable_count, const Budget& budget);

  /// If it is set, the layout has passed the budget, and is of no use.
  Overflow overflow() const { return overflow_; }

  /// Makes `diagram` this shape over the circuit's `variables` and `factors`, annotated. Returns
  /// the weight of all its worlds.
  Scaled Instantiate(std::span<const VariableId> variables, std::span<const Factor> factors,
                     const std::function<Mass(VariableId)>& weights_of, Diagram& diagram) const;

  /// Given such a diagram, the probability of each of the circuit's variables, and of each soft
  /// factor.
  void ReadMarginals(const Diagram& diagram, std::span<double> variables,
                     std::span<double> factors) const;

  std::size_t node_count() const { return levels_.items.size(); }
  std::uint32_t width() const { return width_; }

 private:
  /// A chain of NV nodes that an edge passes through: one factor, then the rest of the chain. Chain
  /// 0 is empty, and a chain comes after its rest.
  struct WeightChain {
    std::uint32_t factor = 0;
    std::uint32_t rest = 0;
  };
  struct Node {
    Branches branches;
    std::uint32_t low_chain = 0;
    std::uint32_t high_chain = 0;
  };

  std::vector<std::uint32_t> order_;
  std::vector<WeightChain> chains_;
  Lists<Node> levels_;
  std::uint32_t width_ = 0;
  Overflow overflow_ = Overflow::kNone;
};

}  // namespace mvdb
