#include <algorithm>
#include <array>
#include <numeric>

#include "base/running/work.h"
#include "index/order/orders.h"

namespace mvdb {
namespace {

/// The ranks of the leading variables under a node, ascending and padded with kNoRank.
using Signature = std::array<std::uint32_t, 4>;
constexpr std::uint32_t kNoRank = ~std::uint32_t{0};

void Include(Signature& signature, std::uint32_t rank) {
  for (std::uint32_t& held : signature) {
    if (held == rank) return;
    if (rank < held) std::swap(rank, held);
  }
}

}  // namespace

Order GivenOrder(const Circuit& circuit) {
  Order order(circuit.variables.size());
  std::iota(order.begin(), order.end(), 0);
  return order;
}

Order FrequencyOrder(const Circuit& circuit) {
  // A variable's uses are the paths to it from the roots.
  std::vector<double> uses(circuit.node_count());
  for (const Formula root : circuit.roots) ++uses[circuit.NodeOf(root)];
  for (std::uint32_t gate = circuit.gates.gate_count(); gate-- > 1;) {
    const double own = uses[circuit.NodeOf(Formula::Gate(gate))];
    for (const Formula input : circuit.gates.Inputs(gate)) uses[circuit.NodeOf(input)] += own;
  }
  Order order = GivenOrder(circuit);
  std::ranges::stable_sort(order, std::greater(),
                           [&](std::uint32_t variable) { return uses[variable]; });
  return order;
}

Order NestedOrder(const Circuit& circuit, std::span<const std::uint32_t> leading) {
  std::vector<Signature> signatures(circuit.node_count(), {kNoRank, kNoRank, kNoRank, kNoRank});
  for (std::uint32_t rank = 0; rank < leading.size(); ++rank) signatures[leading[rank]][0] = rank;
  for (std::uint32_t gate = 1; gate < circuit.gates.gate_count(); ++gate) {
    Tick();
    Signature& signature = signatures[circuit.NodeOf(Formula::Gate(gate))];
    for (const Formula input : circuit.gates.Inputs(gate)) {
      for (const std::uint32_t rank : signatures[circuit.NodeOf(input)]) Include(signature, rank);
    }
  }

  Order order;
  std::vector<bool> seen(circuit.node_count());
  std::vector<Formula> pending;
  const auto schedule = [&](std::span<const Formula> formulas) {
    const auto added = pending.insert(pending.end(), formulas.begin(), formulas.end());
    std::sort(added, pending.end(), [&](Formula a, Formula b) {
      return std::tie(signatures[circuit.NodeOf(a)], a) >
             std::tie(signatures[circuit.NodeOf(b)], b);
    });
  };
  schedule(circuit.roots);
  while (!pending.empty()) {
    const Formula next = pending.back();
    pending.pop_back();
    Tick(4);
    if (seen[circuit.NodeOf(next)]) continue;
    seen[circuit.NodeOf(next)] = true;
    next.is_gate() ? schedule(circuit.gates.Inputs(next.index())) : order.push_back(next.index());
  }
  return order;
}

}  // namespace mvdb
