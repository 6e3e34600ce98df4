#pragma once

#include <vector>

#include "index/compile/ground_model.h"
#include "index/diagram.h"
#include "index/obdd/synthesizer.h"

namespace mvdb {

/// A partition's diagram without its weights. Partitions with the same circuit share one.
class Shape {
 public:
  /// Lays out the diagram that `synthesizer` holds at `root`, which is not false.
  Shape(Synthesizer& synthesizer, NodeId root, std::size_t variable_count, Budget& budget);

  /// Makes `diagram` this shape over the circuit's `variables` and `factors`, annotated.
  void Instantiate(std::span<const VariableId> variables, std::span<const Factor> factors,
                   VariableSource& weights, Diagram& diagram) const;

  std::size_t node_count() const { return levels_.items.size(); }
  std::uint32_t width() const { return width_; }

 private:
  /// A run of NV nodes that an edge passes through: one factor, then the rest of the run. Run 0 is
  /// empty, and a run comes after its rest.
  struct WeightRun {
    std::uint32_t factor = 0;
    std::uint32_t rest = 0;
  };
  struct Node {
    Branches branches;
    std::uint32_t low_run = 0;
    std::uint32_t high_run = 0;
  };

  std::vector<std::uint32_t> order_;
  std::vector<WeightRun> runs_;
  Lists<Node> levels_;
  std::uint32_t width_ = 0;
};

}  // namespace mvdb
