// Below a cut in the order, the diagram needs to know one bit for each of
//   - the gates that have inputs on both sides, or else
//   - the shared circuit nodes that are settled above and read below, and the gates that have taken
//   in an
//     unshared one,
// whichever are fewer.

#include "index/order/width_estimate.h"

#include <algorithm>
#include <cmath>

#include "base/running/work.h"

namespace mvdb {
namespace {

/// Counts, for each cut, the intervals of positions that cross it.
class CutCounter {
 public:
  explicit CutCounter(std::size_t positions) : changes_(positions + 1) {}

  void Add(std::uint32_t first, std::uint32_t last) {
    if (first >= last) return;
    ++changes_[first];
    --changes_[last];
  }

  /// The count below `position`. Positions are asked for in turn.
  int Next(std::size_t position) { return count_ += changes_[position]; }

 private:
  std::vector<int> changes_;
  int count_ = 0;
};

}  // namespace

WidthEstimate EstimateWidth(const Circuit& circuit, std::span<const std::uint32_t> order,
                            double share) {
  struct Node {
    std::uint32_t settled = 0;
    std::uint32_t last_read = 0;
    std::uint32_t readers = 0;
  };
  const auto count = static_cast<std::uint32_t>(order.size());
  std::vector<Node> circuit_nodes(circuit.node_count());
  for (std::uint32_t position = 0; position < count; ++position)
    circuit_nodes[order[position]].settled = position;
  for (const Formula input : circuit.gates.inputs()) ++circuit_nodes[circuit.NodeOf(input)].readers;

  CutCounter open_gates(count);
  CutCounter held(count);
  for (std::uint32_t gate = 1; gate < circuit.gates.gate_count(); ++gate) {
    const std::span<const Formula> inputs = circuit.gates.Inputs(gate);
    Tick(inputs.size());
    std::uint32_t first = count;
    std::uint32_t first_unshared = count;
    std::uint32_t& last = circuit_nodes[count + gate].settled;
    for (const Formula input : inputs) {
      const Node& circuit_node = circuit_nodes[circuit.NodeOf(input)];
      first = std::min(first, circuit_node.settled);
      last = std::max(last, circuit_node.settled);
      if (circuit_node.readers == 1)
        first_unshared = std::min(first_unshared, circuit_node.settled);
    }
    for (const Formula input : inputs) {
      Node& circuit_node = circuit_nodes[circuit.NodeOf(input)];
      circuit_node.last_read = std::max(circuit_node.last_read, std::min(last, first_unshared));
    }
    open_gates.Add(first, last);
    held.Add(first_unshared, last);
  }
  for (const Node& circuit_node : circuit_nodes) {
    if (circuit_node.readers > 1) held.Add(circuit_node.settled, circuit_node.last_read);
  }

  constexpr double kCapBits = 900;
  WidthEstimate estimate;
  for (std::uint32_t position = 0; position < count; ++position) {
    const double bits = share * std::min(open_gates.Next(position), held.Next(position));
    estimate.bits = std::max(estimate.bits, bits);
    estimate.nodes += std::exp2(std::min(bits, kCapBits));
  }
  return estimate;
}

}  // namespace mvdb
