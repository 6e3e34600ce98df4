#pragma once

#include <string>

#include "index/infer/exact/planner.h"
#include "index/infer/exact/splitter.h"
#include "index/infer/intersect/intersector.h"

namespace mvdb {

/// The mass of two independent formulas together.
inline Mass Both(Mass a, Mass b) {
  return Mass{a.yes * b.yes, a.no + (a.yes * b.no)}.Normalized();
}

struct SolverOptions {
  /// The name of a method to use wherever it applies, or "auto".
  std::string_view method = "auto";
  /// Whether an approximation can follow an attempt that fails.
  bool has_fallback = false;
};

/// The exact probability of a lineage under the views. For one thread.
///
/// It multiplies independent parts, and factors out what all the terms of a disjunction share,
/// which together solve a hierarchical query in linear time. For each part that stays connected,
/// the planner chooses among the methods, and this runs them.
class Solver {
 public:
  Solver(const SolverContext& context, SolverOptions options);
  virtual ~Solver() = default;

  // These give nothing if the effort is not enough.

  std::optional<Mass> Solve(Formula formula, const Effort& effort, unsigned depth = 0);
  /// As ExactMethod::Condition.
  std::optional<Overlay> WorldsWhere(Formula formula, const Effort& effort);

  Mass Marginal(VariableId variable);

  /// Why the last attempt at more than low effort failed.
  const std::string& refusal() const { return refusal_; }

  /// Returns `attempt(effort)` for as much effort as one attempt may have. With a fallback, all
  /// such attempts together get a share of the steps that the time limit stands for.
  auto TryHard(auto attempt) {
    return pool_.Spend([&](StepBudget steps) {
      return attempt(options_.has_fallback ? Effort::WithFallback(steps, failures_)
                                           : Effort::Full(steps));
    });
  }

  /// Whether such an attempt would still get enough steps to be worth setting up.
  bool has_steps() const { return pool_.NextShare() > tuning.negligible_steps; }

  const SolverContext& context() const { return context_; }
  IndexReader& index() { return *context_.index; }
  VariableSource& variables() { return *context_.variables; }
  Lineage& lineage() { return *context_.lineage; }
  Budget& budget() { return *context_.budget; }
  Splitter& splitter() { return splitter_; }
  std::uint64_t nodes_visited() const {
    return marginal_nodes_ + tools_->intersector.nodes_visited();
  }

 protected:
  /// Plans a round at a time, and calls `run` for each attempt until that returns true.
  bool ForEachAttempt(std::span<const Formula> conjuncts, Problem::Goal goal, const Effort& effort,
                      const std::function<bool(const Attempt&, StepBudget)>& run);

  virtual std::optional<Mass> SolveWhole(std::span<const Formula> conjuncts, const Effort& effort);

 private:
  /// What keeps its memory from one problem to the next.
  struct Tools {
    explicit Tools(const SolverContext& context)
        : diagram(*context.index, *context.budget),
          intersector(*context.index, *context.variables, *context.budget) {}
    QueryDiagram diagram;
    Intersector intersector;
    CircuitCutter cutter;
  };

  std::optional<Mass> SolveGate(std::uint32_t gate, const Effort& effort, unsigned depth);
  std::optional<Mass> SolveLiterals(std::span<const Formula> literals);
  std::optional<Mass> SolveIndependent(const Lists<Formula>& parts, std::size_t begin,
                                       std::size_t end, const Effort& effort, unsigned depth);
  std::optional<Mass> SolveConnected(std::span<const Formula> conjuncts, const Effort& effort,
                                     unsigned depth);

  SolverContext context_;
  SolverOptions options_;
  StepPool pool_;
  Splitter splitter_;
  std::optional<Tools> tools_;
  std::vector<Intersector::Literal> literals_;
  std::string refusal_;
  unsigned failures_ = 0;
  std::uint64_t marginal_nodes_ = 0;
};

}  // namespace mvdb
