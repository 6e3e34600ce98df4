#include <bdd.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <random>

#include "config/budgets.h"
#include "index/obdd/chunk_packer.h"
#include "index/obdd/synthesizer.h"
#include "index/order/orders.h"

namespace mvdb::test {
namespace {

Circuit RandomCircuit(std::mt19937& random) {
  Circuit circuit;
  circuit.variables.resize(3 + (random() % 12));
  std::vector<Formula> nodes;
  for (std::uint32_t i = 0; i < circuit.variables.size(); ++i)
    nodes.push_back(Formula::Variable(VariableId{i}));
  for (int gate = 0; gate < 14; ++gate) {
    std::vector<Formula> inputs(2 + (random() % 4));
    for (Formula& input : inputs)
      input = nodes[random() % nodes.size()].NegatedIf(random() % 2 == 0);
    const Formula formula = circuit.gates.And(inputs);
    if (formula.is_constant()) continue;
    nodes.push_back(formula);
    if (random() % 2 == 0) continue;
    circuit.roots.push_back(!formula);
    circuit.soft.push_back(random() % 2 == 0);
  }
  return circuit;
}

/// Builds `not W` in BuDDy over the same levels.
int BuddyNodeCount(const Circuit& circuit, std::span<const std::uint32_t> levels) {
  const auto variable = [&](std::size_t tested) {
    return bdd_ithvar(static_cast<int>(std::ranges::find(levels, tested) - levels.begin()));
  };
  std::vector<bdd> gates(circuit.gates.gate_count(), bddtrue);
  const auto value = [&](Formula formula) {
    const bdd positive = formula.is_gate() ? gates[formula.index()] : variable(formula.index());
    return formula.negated() ? !positive : positive;
  };
  for (std::uint32_t gate = 1; gate < gates.size(); ++gate) {
    for (const Formula input : circuit.gates.Inputs(gate)) gates[gate] &= value(input);
  }
  bdd not_w = bddtrue;
  for (std::size_t root = 0; root < circuit.roots.size(); ++root) {
    const bdd holds = value(circuit.roots[root]);
    not_w &= circuit.soft[root] ? !(holds & variable(circuit.variables.size() + root)) : holds;
  }
  return bdd_nodecount(not_w);
}

TEST(Synthesis, MakesAsManyNodesAsBuddyUnderTheSameOrder) {
  bdd_init(100'000, 10'000);
  bdd_gbc_hook(nullptr);
  bdd_setvarnum(64);
  Budget budget = QueryBudget({}, nullptr);
  Synthesizer synthesizer(budget);
  std::mt19937 random(1);
  std::size_t total = 0;
  for (int trial = 0; trial < 2000; ++trial) {
    const Circuit circuit = RandomCircuit(random);
    Order order = GivenOrder(circuit);
    std::ranges::shuffle(order, random);
    synthesizer.obdd().Collect(synthesizer.Build(circuit, order).value());
    total += synthesizer.obdd().size() - 2;
    ASSERT_EQ(synthesizer.obdd().size() - 2, BuddyNodeCount(circuit, synthesizer.levels()))
        << trial;
  }
  EXPECT_GT(total, 20'000);
  bdd_done();
}

TEST(Chunks, HoldNodesInReversePostOrder) {
  //      a          The search takes high edges first, so the low side comes first in reverse:
  //    b   c        a, b, d, c, e.
  //    d   e
  const Scaled one = Scaled::One();
  Diagram diagram{{VariableId{0}, VariableId{1}, VariableId{2}},
                  {{{{0, 1}, one, one},
                    {{0, 0}, one, one},
                    {{1, 1}, one, one},
                    {{0, 0}, one, one},
                    {{0, Branches::kFalse}, one, one}},
                   {1, 3, 5}}};
  diagram.Annotate();
  EXPECT_DOUBLE_EQ(diagram.reachability[2].ToDouble(), 1.0 / 3);
  ChunkPacker packer(100);
  packer.Add(PartitionId{0}, diagram);
  const std::vector<Chunk> chunks = packer.Finish();
  const auto& positions =
      *flatbuffers::GetRoot<record::LevelChunk>(chunks.at(0).levels.data())->positions();
  EXPECT_EQ(std::vector(positions.begin(), positions.end()),
            (std::vector<std::uint32_t>{0, 1, 3, 2, 4}));
}

}  // namespace
}  // namespace mvdb::test
