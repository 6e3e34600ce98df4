#include "index/infer/solver.h"

#include <algorithm>

#include "index/infer/conditioning.h"
#include "index/tuning.h"

namespace mvdb {
namespace {

bool AreLiterals(std::span<const Formula> formulas) {
  return std::ranges::none_of(formulas, &Formula::is_gate);
}

}  // namespace

Mass Solver::Solve(Formula formula, unsigned depth) {
  if (!formula.is_gate()) return SolveLiterals({&formula, 1});
  const Mass mass =
      formula.is_constant() ? Mass{Scaled::One(), {}} : SolveGate(formula.index(), depth);
  return formula.negated() ? !mass : mass;
}

Diagram Solver::WorldsWhere(Formula formula) {
  diagram_.Build(*lineage_, {&formula, 1});
  try {
    return ConditionOn(diagram_, *index_, *variables_, *budget_);
  } catch (const Error& error) {
    throw diagram_.Naming(error);
  }
}

Mass Solver::SolveGate(std::uint32_t gate, unsigned depth) {
  const std::span<const Formula> inputs = lineage_->Inputs(gate);
  if (inputs.size() <= tuning::kMostLiteralsInOnePass && AreLiterals(inputs))
    return SolveLiterals(inputs);
  const Lists<Formula> parts = splitter_.Split(splitter_.Conjuncts(Formula::Gate(gate)));
  return SolveIndependent(parts, 0, parts.size(), depth + 1);
}

/// The literals are over distinct variables.
Mass Solver::SolveLiterals(std::span<const Formula> literals) {
  literals_.clear();
  for (const Formula literal : literals) {
    literals_.push_back(
        {{literal.variable(), index_->Locate(literal.variable())}, !literal.negated()});
  }
  std::ranges::sort(literals_, {}, [](const Intersector::Literal& literal) {
    return literal.level.location ? literal.level.location->address
                                  : ~LevelAddress{Index(literal.level.variable)};
  });
  for (std::size_t i = 1; i < literals_.size(); ++i) {
    const std::optional<Location>& earlier = literals_[i - 1].level.location;
    const std::optional<Location>& later = literals_[i].level.location;
    literals_[i - 1].level.leaves_partition =
        !earlier || !later || earlier->partition != later->partition;
  }
  return intersector_.Intersect(literals_);
}

/// Combines in a balanced tree, so that rounding grows with the logarithm of the number of parts.
Mass Solver::SolveIndependent(const Lists<Formula>& parts, std::size_t begin, std::size_t end,
                              unsigned depth) {
  if (end - begin == 1) return SolveConnected(parts[begin], depth);
  const std::size_t middle = (begin + end) / 2;
  const Mass a = SolveIndependent(parts, begin, middle, depth);
  if (a.yes.is_zero()) return a;
  const Mass b = SolveIndependent(parts, middle, end, depth);
  return Mass{a.yes * b.yes, a.no + (a.yes * b.no)}.Normalized();
}

Mass Solver::SolveConnected(std::span<const Formula> conjuncts, unsigned depth) {
  if (depth < tuning::kDeepestSplit) {
    if (conjuncts.size() == 1) return Solve(conjuncts[0], depth);
    if (const std::optional<Formula> factored = Factored(conjuncts)) return Solve(*factored, depth);
  }
  diagram_.Build(*lineage_, conjuncts);
  try {
    return intersector_.Intersect(diagram_);
  } catch (const Error& error) {
    throw diagram_.Naming(error);
  }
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
