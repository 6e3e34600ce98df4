#include "index/infer/inference.h"

#include <algorithm>

#include "index/infer/conditioning.h"

namespace mvdb {
namespace {

/// An overlay fixes an order for its variables, which could be a bad one for a larger answer.
constexpr std::size_t kMostVariablesOnOverlay = 16;

}  // namespace

void Inference::Assume(Formula evidence) {
  if (evidence == Formula::True()) return;
  if (evidence == Formula::False())
    throw Error(ErrorCode::kNoPossibleWorld, "no possible world: the evidence cannot hold");
  Splitter& splitter = solver_.splitter();
  const Lists<Formula> parts = splitter.Split(splitter.Conjuncts(evidence));
  for (std::uint32_t i = 0; i < parts.size(); ++i) {
    std::vector<Formula> conjuncts(parts[i].begin(), parts[i].end());
    EvidencePart& part = parts_.emplace_back(EvidencePart{lineage_->And(conjuncts)});
    const std::vector<VariableId> variables = Support(*lineage_, part.formula);
    if (solver_.Solve(part.formula).yes.is_zero()) {
      throw Error(ErrorCode::kNoPossibleWorld,
                  "no possible world: the evidence contradicts itself or a hard view" +
                      (variables.empty() ? "" : ", over " + variables_->DescribeSome(variables)));
    }
    for (const VariableId variable : variables) {
      if (!part_of_.emplace(splitter.UnitOf(variable), i).second) continue;
      const std::optional<PartitionId> partition = index_.PartitionOf(variable);
      part.pass_cost += partition ? index_.NodeCount(*partition) : 1;
    }
  }
}

double Inference::Probability(Formula formula, std::uint32_t lasting_gates) {
  const std::uint32_t gate_count = lineage_->gate_count();
  solver_.splitter().SetLastingGates(lasting_gates);
  const Mass mass = parts_.empty() ? solver_.Solve(formula) : SolveGivenEvidence(formula);
  lineage_->Truncate(gate_count);
  return mass.yes.ToDouble();
}

Mass Inference::SolveGivenEvidence(Formula formula) {
  const std::vector<VariableId> variables = Support(*lineage_, formula);
  std::vector<std::uint32_t> touched;
  for (const VariableId variable : variables) {
    const auto part = part_of_.find(solver_.splitter().UnitOf(variable));
    if (part != part_of_.end()) touched.push_back(part->second);
  }
  if (touched.empty()) return solver_.Solve(formula);
  std::ranges::sort(touched);
  touched.erase(std::unique(touched.begin(), touched.end()), touched.end());

  if (variables.size() <= kMostVariablesOnOverlay &&
      std::ranges::all_of(touched,
                          [&](std::uint32_t part) { return EnsureOverlay(parts_[part]); })) {
    index_.UseOverlays(true);
    solver_.splitter().SetLastingGates(0);  // Modules know the stored units and masses only.
    const Mass mass = solver_.Solve(formula);
    index_.UseOverlays(false);
    return mass;
  }

  std::vector<Formula> conjuncts;
  conjuncts.reserve(touched.size());
  for (const std::uint32_t part : touched) conjuncts.push_back(parts_[part].formula);
  const Formula evidence = lineage_->And(conjuncts);
  const std::uint64_t visited = nodes_visited();
  const Scaled yes = solver_.Solve(lineage_->And(formula, evidence)).yes;
  const Scaled no = solver_.Solve(lineage_->And(!formula, evidence)).yes;
  // Free variables are no nodes of the index, but solving them again is work all the same.
  const std::uint64_t work = nodes_visited() - visited + Support(*lineage_, evidence).size();
  for (const std::uint32_t part : touched) parts_[part].spent += work;
  return Mass{yes, no}.Normalized();
}

bool Inference::EnsureOverlay(EvidencePart& part) {
  using Overlay = EvidencePart::Overlay;
  if (part.overlay != Overlay::kNone || part.spent < part.pass_cost)
    return part.overlay == Overlay::kBuilt;
  try {
    solver_.diagram().Build(*lineage_, {&part.formula, 1});
    const Diagram diagram = ConditionOn(solver_.diagram(), index_, *variables_, *budget_);
    overlay_memory_.Cover(2 * sizeof(record::Node) *
                          (overlay_nodes_ + diagram.levels.items.size()));
    overlay_nodes_ += diagram.levels.items.size();
    index_.AddOverlay(diagram);
    part.overlay = Overlay::kBuilt;
  } catch (const Error& error) {
    if (error.code() != ErrorCode::kLimit) throw;
    part.overlay = Overlay::kTooLarge;  // Answers are as exact without it, only slower.
  }
  return part.overlay == Overlay::kBuilt;
}

}  // namespace mvdb
