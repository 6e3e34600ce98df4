#pragma once

#include <deque>
#include <optional>
#include <vector>

#include "index/infer/exact/solver.h"
#include "index/sharing_rule.h"

namespace mvdb {

/// Solves formulas given some evidence about exact partitions. For one thread.
///
/// Evidence falls into independent parts, and an answer depends only on those that share a
/// component with it. At first each answer is solved together with its parts, over their joint
/// span. Once that has cost as much as a pass over a part's partitions, they are conditioned on it
/// once, and later answers are lookups. So one answer costs its span, and all marginals cost one
/// pass.
class Evidence {
 public:
  struct Part {
    std::vector<Formula> conjuncts;
    /// What conditioning would cost, in steps.
    double pass_cost = 0;
    SharingRule rule;
    std::optional<Overlay> overlay;
    bool was_tried = false;
  };

  explicit Evidence(Solver& solver) : solver_(&solver), memory_(solver.budget()) {}
  /// `base` and `formula` together, which are possible. The formula's gates must last.
  Evidence(Evidence& base, Formula formula);

  /// Adds conjuncts over `variables` that are independent of all others here. Their gates must
  /// last.
  void AddPart(std::span<const Formula> conjuncts, std::span<const VariableId> variables);

  /// Null if the evidence has no bearing on the variable.
  Part* PartOf(VariableId variable);
  /// Variables with different keys are independent given the evidence.
  ComponentId KeyOf(VariableId variable);
  /// The conjunction of the parts that bear on `formula`.
  Formula About(Formula formula) { return About(Support(solver_->lineage(), formula)); }
  Formula About(std::span<const VariableId> variables) { return Conjunction(PartsOf(variables)); }
  /// Nothing if the effort is not enough. It leaves no gates behind.
  std::optional<Mass> Solve(Formula formula, const Effort& effort);

  /// The partitions that the parts touch, conditioned on them. They are overlays. Nothing if one is
  /// too large.
  std::optional<std::vector<PartitionId>> Condition();

  Solver& solver() { return *solver_; }

 private:
  std::vector<Part*> PartsOf(std::span<const VariableId> variables);
  Formula Conjunction(std::span<Part* const> parts);
  bool AddOverlay(Part& part, const Effort& effort);
  bool HasOverlay(Part& part);
  std::optional<Mass> SolveInOverlays(Formula formula, std::span<const VariableId> variables,
                                      std::span<Part* const> parts, Effort effort);
  std::optional<Mass> SolveWith(Formula formula, std::span<Part* const> parts,
                                const Effort& effort);

  Solver* solver_;
  Evidence* base_ = nullptr;
  std::deque<Part> parts_;
  boost::unordered_flat_map<ComponentId, Part*> part_of_;
  std::size_t overlay_bytes_ = 0;
  Reservation memory_;
};

}  // namespace mvdb
