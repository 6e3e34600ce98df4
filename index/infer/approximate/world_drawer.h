#pragma once

#include <memory>

#include "index/eliminate/messages.h"
#include "index/eliminate/tree_plan.h"
#include "index/infer/exact/solver.h"

namespace mvdb {

/// Draws independent worlds of some variables of exact partitions, 64 at a time.
class WorldDrawer {
 public:
  /// The worlds are those in which `given` holds, which is possible. Only the budget's memory
  /// limits it.
  WorldDrawer(Solver& solver, std::span<const VariableId> variables, Formula given);
  WorldDrawer(const WorldDrawer&) = delete;
  WorldDrawer& operator=(const WorldDrawer&) = delete;

  /// Sets `words[places[i]]` to the worlds in which variable `i` holds.
  void Draw(Random& random, std::span<const std::uint32_t> places, std::span<std::uint64_t> words);

 private:
  /// A partition that is too wide to reduce to some of its variables, and their numbers here.
  struct Whole {
    std::unique_ptr<Partition> partition;
    std::vector<std::uint32_t> members;
  };

  void SetAsideWide(Solver& solver, std::span<const VariableId> conditioned);

  std::vector<VariableId> variables_;
  std::vector<Whole> wholes_;
  World world_;
  TreePlan plan_;
  std::unique_ptr<AssignmentSampler> sampler_;
  /// By variable; without a vertex for those of `wholes_`.
  std::vector<ValueTest> tests_;
};

/// Sets the words of a circuit's gates from those of its variables, which come first.
void Evaluate(const Circuit& circuit, std::span<std::uint64_t> wires);

inline std::uint64_t WordOf(const Circuit& circuit, std::span<const std::uint64_t> wires,
                            Formula formula) {
  return wires[circuit.WireOf(formula)] ^ (formula.negated() ? ~std::uint64_t{0} : 0);
}

}  // namespace mvdb
