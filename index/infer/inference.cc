#include "index/infer/inference.h"

#include <algorithm>

#include "index/infer/conditioning.h"
#include "index/obdd/obdd_partition.h"
#include "index/tuning.h"

namespace mvdb {

Inference::Inference(const IndexDirectory& directory, Pager& pager, VariableSource& variables,
                     Lineage& lineage, Budget& budget, SamplingOptions sampling)
    : index_(directory, pager),
      variables_(&variables),
      lineage_(&lineage),
      budget_(&budget),
      solver_(index_, variables, lineage, budget),
      overlay_memory_(budget) {
  if (!directory.sampled.empty())
    sampler_ = std::make_unique<Sampler>(index_, variables, lineage, sampling, budget);
}

bool Inference::IsSampled(std::span<const VariableId> variables) {
  return sampler_ && std::ranges::any_of(variables, [&](VariableId variable) {
           return sampler_->Covers(variable);
         });
}

void Inference::Assume(Formula evidence) {
  if (evidence == Formula::True()) return;
  if (evidence == Formula::False())
    throw Error(ErrorCode::kNoPossibleWorld, "no possible world: the evidence cannot hold");
  Splitter& splitter = solver_.splitter();
  const Lists<Formula> parts = splitter.Split(splitter.Conjuncts(evidence));
  for (std::uint32_t i = 0; i < parts.size(); ++i) {
    std::vector<Formula> conjuncts(parts[i].begin(), parts[i].end());
    const Formula formula = lineage_->And(conjuncts);
    const std::vector<VariableId> variables = Support(*lineage_, formula);
    const bool is_sampled = IsSampled(variables);
    if (is_sampled ? !sampler_->Assume(formula, variables) : solver_.Solve(formula).yes.is_zero()) {
      throw Error(ErrorCode::kNoPossibleWorld,
                  "no possible world: the evidence contradicts itself or a hard view" +
                      (variables.empty() ? "" : ", over " + variables_->DescribeSome(variables)));
    }
    if (is_sampled) continue;
    EvidencePart& part = parts_.emplace_back(EvidencePart{formula});
    for (const VariableId variable : variables) {
      if (!part_of_.emplace(splitter.ComponentOf(variable), parts_.size() - 1).second) continue;
      const std::optional<PartitionId> partition = index_.PartitionOf(variable);
      part.pass_cost += partition ? index_.NodeCount(*partition) : 1;
    }
  }
}

Estimate Inference::Probability(Formula formula, std::uint32_t lasting_gates) {
  if (!sampler_ || !IsSampled(Support(*lineage_, formula)))
    return {SolveExactly(formula, lasting_gates)};
  return sampler_->Average(formula, [&](Formula rest) { return SolveExactly(rest, 0); });
}

double Inference::SolveExactly(Formula formula, std::uint32_t lasting_gates) {
  const std::uint32_t gate_count = lineage_->gate_count();
  const Splitter::LastingGates lasting(solver_.splitter(), lasting_gates);
  const Mass mass = parts_.empty() ? solver_.Solve(formula) : SolveGivenEvidence(formula);
  lineage_->Truncate(gate_count);
  return mass.yes.ToDouble();
}

std::vector<std::uint32_t> Inference::PartsTouching(std::span<const VariableId> variables) {
  std::vector<std::uint32_t> touched;
  for (const VariableId variable : variables) {
    const auto part = part_of_.find(solver_.splitter().ComponentOf(variable));
    if (part != part_of_.end()) touched.push_back(part->second);
  }
  std::ranges::sort(touched);
  touched.erase(std::unique(touched.begin(), touched.end()), touched.end());
  return touched;
}

Formula Inference::EvidenceOf(std::span<const std::uint32_t> parts) {
  std::vector<Formula> conjuncts;
  for (const std::uint32_t part : parts) conjuncts.push_back(parts_[part].formula);
  return lineage_->And(conjuncts);
}

Mass Inference::SolveGivenEvidence(Formula formula) {
  const std::vector<VariableId> variables = Support(*lineage_, formula);
  const std::vector<std::uint32_t> touched = PartsTouching(variables);
  if (touched.empty()) return solver_.Solve(formula);

  if (variables.size() <= tuning::kMostVariablesOnOverlay &&
      std::ranges::all_of(touched,
                          [&](std::uint32_t part) { return EnsureOverlay(parts_[part]); })) {
    const IndexReader::OverlayScope overlays(index_);
    // Modules know the stored components and masses only.
    const Splitter::LastingGates none(solver_.splitter(), 0);
    return solver_.Solve(formula);
  }
  const Formula evidence = EvidenceOf(touched);
  const std::uint64_t visited = nodes_visited();
  const Scaled yes = solver_.Solve(lineage_->And(formula, evidence)).yes;
  const Scaled no = solver_.Solve(lineage_->And(!formula, evidence)).yes;
  // Free variables are no nodes of the index, but solving them again is work all the same.
  const std::uint64_t work = nodes_visited() - visited + Support(*lineage_, evidence).size();
  for (const std::uint32_t part : touched) parts_[part].spent += work;
  return Mass{yes, no}.Normalized();
}

Diagram Inference::WorldsWhere(Formula formula) {
  solver_.diagram().Build(*lineage_, {&formula, 1});
  try {
    return ConditionOn(solver_.diagram(), index_, *variables_, *budget_);
  } catch (const Error& error) {
    throw solver_.diagram().Naming(error);
  }
}

LevelAddress Inference::AddOverlay(const Diagram& diagram) {
  overlay_memory_.Cover(2 * sizeof(record::Node) * (overlay_nodes_ + diagram.levels.items.size()));
  overlay_nodes_ += diagram.levels.items.size();
  return index_.AddOverlay(diagram);
}

std::vector<Partition*> Inference::StandIns() {
  for (const EvidencePart& part : parts_) {
    const Diagram diagram = WorldsWhere(part.formula);
    conditioned_.push_back(std::make_unique<ObddPartition>(index_, AddOverlay(diagram),
                                                           diagram.levels.size(), *budget_));
  }
  std::vector<Partition*> partitions;
  for (const auto& partition : conditioned_) partitions.push_back(partition.get());
  if (sampler_) std::ranges::copy(sampler_->AllChains(), std::back_inserter(partitions));
  return partitions;
}

std::vector<Influence> Inference::Influences(Formula formula) {
  const std::uint32_t gate_count = lineage_->gate_count();

  const Formula evidence = EvidenceOf(PartsTouching(Support(*lineage_, formula)));
  InfluenceTally tally;
  for (const bool holds : {true, false}) {
    const Formula side = lineage_->And(formula.NegatedIf(!holds), evidence);
    const Scaled mass = solver_.Solve(side).yes;
    if (!mass.is_zero() && !side.is_constant()) tally.Add(holds, mass, WorldsWhere(side));
  }
  lineage_->Truncate(gate_count);
  return tally.Finish();
}

bool Inference::EnsureOverlay(EvidencePart& part) {
  using Overlay = EvidencePart::Overlay;
  if (part.overlay != Overlay::kNone || part.spent < part.pass_cost)
    return part.overlay == Overlay::kBuilt;
  try {
    AddOverlay(WorldsWhere(part.formula));
    part.overlay = Overlay::kBuilt;
  } catch (const Error& error) {
    if (error.code() != ErrorCode::kLimit) throw;
    part.overlay = Overlay::kTooLarge;  // Answers are as exact without it, only slower.
  }
  return part.overlay == Overlay::kBuilt;
}

}  // namespace mvdb
