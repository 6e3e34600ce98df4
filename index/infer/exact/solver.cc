#include "index/infer/exact/solver.h"

#include <fmt/core.h>

#include <algorithm>
#include <boost/unordered/unordered_flat_set.hpp>

#include "index/infer/exact/elimination.h"
#include "index/infer/intersect/conditioning.h"
#include "index/infer/exact/sparse_elimination.h"
#include "index/tuning.h"

namespace mvdb {
namespace {

bool AreLiterals(std::span<const Formula> formulas) {
  return std::ranges::none_of(formulas, &Formula::is_gate);
}

}  // namespace

Mass Solver::Solve(Formula formula, unsigned depth) {
  if (!formula.is_gate()) return *SolveLiterals({&formula, 1});
  const Mass mass =
      formula.is_constant() ? Mass{Scaled::One(), {}} : SolveGate(formula.index(), depth);
  return formula.negated() ? !mass : mass;
}

template <typename Intersect, typename Eliminate>
auto Solver::ByCheaperMethod(std::span<const Formula> conjuncts, bool is_for_conditioning,
                             Intersect intersect, Eliminate eliminate) {
  bool may_intersect = false;
  std::optional<ObddTooLarge> failure;
  std::optional<decltype(intersect())> result;
  const auto intersects_below = [&](double nodes) {
    try {
      if (nodes == kInfinity) tools_->diagram.Build();
      if (nodes == kInfinity || tools_->diagram.BuildIfBelow(nodes)) result = intersect();
    } catch (const ObddTooLarge& too_large) {
      failure = too_large;
    }
    return result.has_value();
  };
  try {
    may_intersect = tools_->diagram.Prepare(*lineage_, conjuncts, is_for_conditioning) &&
                    method_ != LineageMethod::kEliminate;
    const bool must_intersect = may_intersect && method_ == LineageMethod::kIntersect;
    if (is_thrifty_ && must_intersect && !tools_->diagram.IsCheap()) throw TooCostly();
    if (may_intersect && (must_intersect || tools_->diagram.IsCheap()) &&
        intersects_below(kInfinity))
      return std::move(*result);
    if (may_intersect && !failure &&
        intersects_below(tuning::kStepsPerNode *
                         static_cast<double>(tools_->diagram.circuit_size())))
      return std::move(*result);  // It is linear after all, which costs less than a plan.
    if (must_intersect) throw Refusal(failure, nullptr, false, *budget_);
    if (is_thrifty_ && tools_->diagram.circuit_size() > tuning::kCheapWires) throw TooCostly();
    const std::uint64_t search_steps =
        is_impatient_ ? 3 * tuning::kImpatientSteps : tuning::kLineageSearchSteps;
    Elimination elimination(*index_, *variables_, *lineage_, conjuncts, is_for_conditioning,
                            is_thrifty_ ? tuning::kCheapSearchSteps : search_steps, *budget_);
    const TreePlan& plan = elimination.plan();
    const bool may_chain = !may_intersect && (method_ != LineageMethod::kEliminate ||
                                              !plan.Fits(*budget_, is_for_conditioning));
    if (may_chain && plan.entries() > tuning::kEntriesWorthChaining &&
        tools_->diagram.BuildAlongTrees(std::min(plan.entries() / 2, tuning::kMostChainedNodes)))
      elimination.Consider(tools_->diagram);
    const bool fits = plan.Fits(*budget_, is_for_conditioning);
    if (is_thrifty_ && (!fits || plan.entries() > tuning::kCheapEntries)) throw TooCostly();
    const std::uint64_t steps =
        (is_impatient_ || (may_intersect && tools_->diagram.IsHopeless())) && !fits
            ? tuning::kImpatientSteps +
                  (tuning::kTrialStepsPerWire * tools_->diagram.circuit_size())
            : ~std::uint64_t{0};
    if (may_intersect && !failure)
      WorkLimit::Within(steps, [&] {
        intersects_below(fits ? plan.entries() / tuning::kEntriesPerLineageNode : kInfinity);
      });
    if (result) return std::move(*result);
    if (!fits) throw Refusal(failure, &plan, is_for_conditioning, *budget_);
    return eliminate(elimination);
  } catch (const Error& error) {
    if (error.code() != ErrorCode::kLimit && error.code() != ErrorCode::kTimeout) throw;
    const BudgetScope spent(nullptr);
    throw error.WithCause(fmt::format("cannot compute a lineage of {}{}: {}",
                                      variables_->DescribeSome(Support(*lineage_, conjuncts)),
                                      may_intersect ? tools_->diagram.DescribeWidth() : "",
                                      error.cause()));
  }
}

/// Nothing unless the circuit looks like an automaton over independent tuples.
std::optional<Mass> Solver::BySweep(std::span<const Formula> conjuncts, std::size_t most_rows) {
  const auto is_flat = [&](Formula conjunct) {
    return !conjunct.is_gate() || AreLiterals(lineage_->Inputs(conjunct.index()));
  };
  const bool is_forced = method_ == LineageMethod::kSweep;
  if (!is_forced && (method_ != LineageMethod::kCheaper || std::ranges::all_of(conjuncts, is_flat)))
    return std::nullopt;
  const Circuit& circuit = tools_->cutter.Cut(*lineage_, conjuncts);
  if (!is_forced) {
    if (circuit.gates.gate_count() < tuning::kGatesPerSweptVariable * circuit.variables.size())
      return std::nullopt;
    if (const std::size_t width = SweepWidth(circuit);
        width < (most_rows > tuning::kCheapSweptRows ? 0 : tuning::kNarrowestSweep) ||
        width > tuning::kWidestSweep)
      return std::nullopt;
  }
  const std::optional<std::vector<Mass>> masses = IndependentMasses(circuit);
  return masses ? Sweep(circuit, *masses, most_rows) : std::nullopt;
}

std::optional<std::vector<Mass>> Solver::SweepTogether(std::span<const Formula> formulas) {
  const Circuit& circuit = tools_->cutter.Cut(*lineage_, formulas);
  const std::optional<std::vector<Mass>> masses = IndependentMasses(circuit);
  if (!masses) return std::nullopt;
  return SweepEach(circuit, *masses,
                   static_cast<std::size_t>(budget_->nodes().amount) / tuning::kNodesPerSweptRow);
}

/// Nothing if two of its variables are correlated.
std::optional<std::vector<Mass>> Solver::IndependentMasses(const Circuit& circuit) {
  std::vector<Mass> masses;
  boost::unordered_flat_set<ComponentId> components;
  for (const VariableId variable : circuit.variables) {
    if (!components.insert(splitter_.ComponentOf(variable)).second) return std::nullopt;
    masses.push_back(Solve(Formula::Variable(variable)));
  }
  return masses;
}

Mass Solver::SolveWhole(std::span<const Formula> conjuncts) {
  if (const std::optional<Mass> mass = BySweep(conjuncts, tuning::kCheapSweptRows)) return *mass;
  try {
    return ByCheaperMethod(
        conjuncts, false, [&] { return tools_->intersector.Intersect(tools_->diagram); },
        [](Elimination& elimination) { return elimination.Solve(); });
  } catch (const Error& error) {
    if (error.code() != ErrorCode::kLimit || is_thrifty_) throw;
    const std::optional<Mass> mass = BySweep(
        conjuncts, static_cast<std::size_t>(budget_->nodes().amount) / tuning::kNodesPerSweptRow);
    if (!mass) throw;
    return *mass;
  }
}

Overlay Solver::WorldsWhere(Formula formula) {
  return ByCheaperMethod(
      splitter_.Conjuncts(formula), true,
      [&] {
        return index_->AddOverlay(ConditionOn(tools_->diagram, *index_, *variables_, *budget_));
      },
      [&](Elimination& elimination) { return index_->AddOverlay(elimination.plan()); });
}

Mass Solver::SolveGate(std::uint32_t gate, unsigned depth) {
  const std::span<const Formula> inputs = lineage_->Inputs(gate);
  if (inputs.size() <= tuning::kMostLiteralsInOnePass && AreLiterals(inputs) &&
      method_ != LineageMethod::kEliminate) {
    if (const std::optional<Mass> mass = SolveLiterals(inputs)) return *mass;
  }
  const Lists<Formula> parts = splitter_.Split(splitter_.Conjuncts(Formula::Gate(gate)));
  return SolveIndependent(parts, 0, parts.size(), depth + 1);
}

/// The literals are over distinct variables. Nothing if one of several lies in a tree.
std::optional<Mass> Solver::SolveLiterals(std::span<const Formula> literals) {
  literals_.clear();
  for (const Formula literal : literals) {
    const std::optional<Location> location = index_->Locate(literal.variable());
    if (location && index_->has_trees() &&
        index_->KindOf(location->partition) == PartitionKind::kTree) {
      if (literals.size() > 1) return std::nullopt;
      const Mass mass = index_->Open(location->partition, *budget_)->Marginal(literal.variable());
      return literal.negated() ? !mass : mass;
    }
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
  try {
    return tools_->intersector.Intersect(literals_);
  } catch (const ObddTooLarge& failure) {
    throw Refusal(failure, nullptr, false, *budget_);
  }
}

/// Combines in a balanced tree, so that rounding grows with the logarithm of the number of parts.
Mass Solver::SolveIndependent(const Lists<Formula>& parts, std::size_t begin, std::size_t end,
                              unsigned depth) {
  if (end - begin == 1) return SolveConnected(parts[begin], depth);
  const std::size_t middle = (begin + end) / 2;
  const Mass a = SolveIndependent(parts, begin, middle, depth);
  if (a.yes.is_zero()) return a;
  return Both(a, SolveIndependent(parts, middle, end, depth));
}

Mass Solver::SolveConnected(std::span<const Formula> conjuncts, unsigned depth) {
  if (depth < tuning::kDeepestSplit) {
    if (conjuncts.size() == 1) return Solve(conjuncts[0], depth);
    if (const std::optional<Formula> factored = Factored(conjuncts)) return Solve(*factored, depth);
  }
  return SolveWhole(conjuncts);
}

/// Rewrites `not (c and a) and not (c and b)` as `not (c and (a or b))`, if there is such a c.
std::optional<Formula> Solver::Factored(std::span<const Formula> conjuncts) {
  std::vector<Formula> term;
  const auto read_term = [&](Formula conjunct) {
    term.assign(1, !conjunct);
    if (!conjunct.is_gate() || !conjunct.negated()) return;
    const std::span<const Formula> inputs = lineage_->Inputs(conjunct.index());
    term.assign(inputs.begin(), inputs.end());
    std::ranges::sort(term);
  };
  read_term(conjuncts[0]);
  std::vector<Formula> common = term;
  for (const Formula conjunct : conjuncts.subspan(1)) {
    read_term(conjunct);
    std::erase_if(common, [&](Formula input) { return !std::ranges::binary_search(term, input); });
    if (common.empty()) return std::nullopt;
  }
  std::vector<Formula> rests;
  for (const Formula conjunct : conjuncts) {
    read_term(conjunct);
    std::erase_if(term, [&](Formula input) { return std::ranges::binary_search(common, input); });
    rests.push_back(lineage_->And(term));
  }
  common.push_back(lineage_->Or(rests));
  return !lineage_->And(common);
}

}  // namespace mvdb
