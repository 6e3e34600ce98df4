#include "index/infer/exact/solver.h"

#include <algorithm>

#include "index/clusters/dense_partition.h"
#include "index/infer/exact/elimination.h"
#include "index/infer/exact/intersection.h"
#include "index/infer/exact/marginals.h"
#include "index/infer/exact/sparse_elimination.h"
#include "index/kinds/open_partition.h"

namespace mvdb {
namespace {

std::string DescribeRefusal(const Problem& problem, std::span<ExactMethod* const> methods) {
  std::string text =
      "cannot compute a lineage of " + problem.variables->DescribeSome(problem.circuit->variables);
  const char* joint = ": ";
  for (const ExactMethod* method : methods) {
    if (const std::string reason = method->WhyNot(); !reason.empty())
      text += std::exchange(joint, "; ") + reason;
  }
  return text;
}

}  // namespace

Solver::Solver(const SolverContext& context, SolverOptions options)
    : context_(context),
      options_(options),
      pool_(options.has_fallback ? tuning.exact_share * context.budget->steps() : kInfinity),
      splitter_(*context.index, *context.lineage, *context.budget),
      tools_(std::in_place, context) {}

std::optional<Mass> Solver::Solve(Formula formula, const Effort& effort, unsigned depth) {
  if (!formula.is_gate()) {
    const Mass mass = Marginal(formula.variable());
    return formula.negated() ? !mass : mass;
  }
  const std::optional<Mass> mass =
      formula.is_constant() ? Mass{Scaled::One(), {}} : SolveGate(formula.index(), effort, depth);
  return mass && formula.negated() ? !*mass : mass;
}

Mass Solver::Marginal(VariableId variable) {
  Tick(16);
  const std::optional<Location> location = index().Locate(variable);
  if (!location) return variables().Prior(variable).Normalized();
  if (!index().HasLevels(location->partition))
    return MarginalOf(variable, index(), variables(), budget());
  const LevelCursor cursor(index(), location->address);
  marginal_nodes_ += cursor.width();
  return MarginalAt(cursor, variable);
}

std::optional<Mass> Solver::SolveGate(std::uint32_t gate, const Effort& effort, unsigned depth) {
  if (effort.steps.is_spent()) return std::nullopt;
  const std::span<const Formula> inputs = lineage().Inputs(gate);
  if (inputs.size() <= tuning.literals_in_one_pass &&
      std::ranges::none_of(inputs, &Formula::is_gate) && options_.method != "eliminate") {
    if (const std::optional<Mass> mass = SolveLiterals(inputs)) return mass;
  }
  const Lists<Formula> parts = splitter_.Split(splitter_.Conjuncts(Formula::Gate(gate)));
  return SolveIndependent(parts, 0, parts.size(), effort, depth + 1);
}

/// The literals are over distinct variables. Nothing if one has no level in the index.
std::optional<Mass> Solver::SolveLiterals(std::span<const Formula> literals) {
  literals_.clear();
  Tick(8 * literals.size());
  for (const Formula literal : literals) {
    const std::optional<Location> location = index().Locate(literal.variable());
    if (location && !index().HasLevels(location->partition)) return std::nullopt;
    literals_.push_back({{literal.variable(), location}, !literal.negated()});
  }
  std::ranges::sort(literals_, {}, [](const Intersector::Literal& literal) {
    return literal.level.location ? literal.level.location->address
                                  : ~Address{Index(literal.level.variable)};
  });
  for (std::size_t i = 1; i < literals_.size(); ++i) {
    const std::optional<Location>& earlier = literals_[i - 1].level.location;
    const std::optional<Location>& later = literals_[i].level.location;
    literals_[i - 1].level.leaves_partition =
        !earlier || !later || earlier->partition != later->partition;
  }
  return tools_->intersector.Intersect(literals_);
}

/// Combines in a balanced tree, so that rounding grows with the logarithm of the number of parts.
std::optional<Mass> Solver::SolveIndependent(const Lists<Formula>& parts, std::size_t begin,
                                             std::size_t end, const Effort& effort,
                                             unsigned depth) {
  if (end - begin == 1) return SolveConnected(parts[begin], effort, depth);
  const std::size_t middle = (begin + end) / 2;
  const std::optional<Mass> first = SolveIndependent(parts, begin, middle, effort, depth);
  if (!first || first->yes.is_zero()) return first;
  const std::optional<Mass> second = SolveIndependent(parts, middle, end, effort, depth);
  return second ? std::optional(Both(*first, *second)) : std::nullopt;
}

std::optional<Mass> Solver::SolveConnected(std::span<const Formula> conjuncts, const Effort& effort,
                                           unsigned depth) {
  if (depth < tuning.split_depth) {
    if (conjuncts.size() == 1) return Solve(conjuncts[0], effort, depth);
    if (const std::optional<Formula> factored = Factored(conjuncts, lineage()))
      return Solve(*factored, effort, depth);
  }
  return SolveWhole(conjuncts, effort);
}

std::optional<Mass> Solver::SolveWhole(std::span<const Formula> conjuncts, const Effort& effort) {
  std::optional<Mass> mass;
  const auto run = [&](const Attempt& attempt, StepBudget steps) {
    return (mass = attempt.method->Solve(steps)).has_value();
  };
  ForEachAttempt(conjuncts, Problem::Goal::kProbability, effort, std::cref(run));
  return mass;
}

std::optional<Overlay> Solver::WorldsWhere(Formula formula, const Effort& effort) {
  const std::vector<Formula> conjuncts = splitter_.Conjuncts(formula);
  std::optional<Overlay> worlds = ConditionDense(conjuncts, index(), budget());
  if (worlds) return worlds;
  const auto run = [&](const Attempt& attempt, StepBudget steps) {
    return (worlds = attempt.method->Condition(steps)).has_value();
  };
  ForEachAttempt(conjuncts, Problem::Goal::kConditioning, effort, std::cref(run));
  return worlds;
}

bool Solver::ForEachAttempt(std::span<const Formula> conjuncts, Problem::Goal goal,
                            const Effort& effort,
                            const std::function<bool(const Attempt&, StepBudget)>& run) {
  const Problem problem{context_, conjuncts, &tools_->cutter.Cut(lineage(), conjuncts), goal,
                        effort};
  SparseElimination sparse(problem, options_.method == "sweep");
  Intersection intersection(problem, tools_->diagram, tools_->intersector);
  Elimination elimination(problem, tools_->diagram, intersection);
  const std::array<ExactMethod*, 3> all{&sparse, &intersection, &elimination};
  std::span<ExactMethod* const> methods = all;
  if (options_.method == "intersect") methods = methods.subspan(intersection.Estimate() ? 1 : 2, 1);
  if (options_.method == "eliminate") methods = methods.last(1);

  for (const auto plan : {PlanFirstRound, PlanSecondRound}) {
    for (const Attempt& attempt :
         plan(methods, static_cast<double>(problem.circuit->size()), effort)) {
      if (run(attempt, attempt.is_sure ? effort.steps : effort.steps.AtMost(attempt.steps)))
        return true;
    }
  }
  if (effort.is_low()) return false;
  ++failures_;
  refusal_ = DescribeRefusal(problem, methods);
  tools_.emplace(context_);  // They may hold a large diagram that is of no use.
  return false;
}

}  // namespace mvdb
