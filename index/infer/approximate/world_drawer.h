#pragma once

#include <memory>

#include "index/eliminate/messages.h"
#include "index/eliminate/tree_plan.h"
#include "index/infer/exact/solver.h"
#include "index/stored/partition.h"

namespace mvdb {

/// Draws independent worlds of some variables of exact partitions, 64 at a time.
class WorldDrawer {
 public:
  /// The worlds are those in which `given` holds, which is possible.
  WorldDrawer(Solver& solver, std::span<const VariableId> variables, Formula given);
  WorldDrawer(const WorldDrawer&) = delete;
  WorldDrawer& operator=(const WorldDrawer&) = delete;

  /// False if the variables are too tied for that. Draw needs it to be true.
  bool can_draw() const { return can_draw_; }

  /// Sets `words[offsets[i]]` to the worlds in which variable `i` holds.
  void Draw(Random& random, std::span<const std::uint32_t> offsets, std::span<std::uint64_t> words);

 private:
  /// A partition that is too wide to reduce to some of its variables, and their numbers here.
  struct Whole {
    PartitionId partition{};
    std::vector<std::uint32_t> members;
    /// By word of the batch, and then by member.
    std::vector<std::uint64_t> words;
  };

  void DrawBatch(Random& random);
  void SetAsideWide(Solver& solver, std::span<const VariableId> conditioned);

  Solver* solver_;
  bool can_draw_ = false;
  std::vector<VariableId> variables_;
  std::vector<Whole> wholes_;
  /// Those are drawn many words at a time, so that only one of them is open at once.
  std::size_t batch_words_ = 0;
  std::size_t next_word_ = 0;
  TreePlan plan_;
  std::unique_ptr<AssignmentSampler> sampler_;
  /// By variable; without a vertex for those of `wholes_`.
  std::vector<ValueTest> tests_;
};

/// Sets the words of a circuit's gates from those of its variables, which come first.
void Evaluate(const Circuit& circuit, std::span<std::uint64_t> nodes);

inline std::uint64_t WordOf(const Circuit& circuit, std::span<const std::uint64_t> nodes,
                            Formula formula) {
  return nodes[circuit.NodeOf(formula)] ^ (formula.negated() ? ~std::uint64_t{0} : 0);
}

}  // namespace mvdb
