#include "index/infer/sharing/evidence.h"

#include <algorithm>
#include <boost/unordered/unordered_flat_set.hpp>

#include "config/tuning.h"

namespace mvdb {

Evidence::Evidence(Evidence& base, Formula formula) : Evidence(*base.solver_) {
  base_ = &base;
  Splitter& splitter = solver_->splitter();
  std::vector<Formula> conjuncts = splitter.Conjuncts(formula);
  for (const Part* part : base.PartsOf(Support(solver_->lineage(), formula)))
    std::ranges::copy(part->conjuncts, std::back_inserter(conjuncts));
  const Lists<Formula> parts = splitter.Split(conjuncts);
  for (std::size_t i = 0; i < parts.size(); ++i)
    AddPart(parts[i], Support(solver_->lineage(), parts[i]));
}

void Evidence::AddPart(std::span<const Formula> conjuncts, std::span<const VariableId> variables) {
  Part& part = parts_.emplace_back(Part{{conjuncts.begin(), conjuncts.end()}});
  for (const VariableId variable : variables) {
    Tick();
    if (!part_of_.emplace(solver_->splitter().ComponentOf(variable), &part).second) continue;
    const std::optional<PartitionId> partition = solver_->index().PartitionOf(variable);
    part.pass_cost += 4 * static_cast<double>(partition ? solver_->index().SizeOf(*partition) : 1);
  }
}

Evidence::Part* Evidence::PartOf(VariableId variable) {
  if (parts_.empty() && base_ == nullptr) return nullptr;
  const ComponentId component = solver_->splitter().ComponentOf(variable);
  for (const Evidence* level = this; level != nullptr; level = level->base_) {
    if (const auto found = level->part_of_.find(component); found != level->part_of_.end())
      return found->second;
  }
  return nullptr;
}

std::vector<Evidence::Part*> Evidence::PartsOf(std::span<const VariableId> variables) {
  std::vector<Part*> parts;
  boost::unordered_flat_set<const Part*> seen;
  for (const VariableId variable : variables) {
    Part* part = PartOf(variable);
    if (part != nullptr && (variables.size() == 1 || seen.insert(part).second))
      parts.push_back(part);
  }
  return parts;
}

Formula Evidence::Conjunction(std::span<Part* const> parts) {
  std::vector<Formula> conjuncts;
  for (const Part* part : parts) std::ranges::copy(part->conjuncts, std::back_inserter(conjuncts));
  return solver_->lineage().And(conjuncts);
}

ComponentId Evidence::KeyOf(VariableId variable) {
  const Part* part = PartOf(variable);
  return part != nullptr ? ComponentFor(part) : solver_->splitter().ComponentOf(variable);
}

std::optional<Mass> Evidence::Solve(Formula formula, const Effort& effort) {
  const TemporaryGates temporary(solver_->lineage());
  if (parts_.empty() && base_ == nullptr) return solver_->Solve(formula, effort);
  const std::vector<VariableId> variables = Support(solver_->lineage(), formula);
  const std::vector<Part*> parts = PartsOf(variables);
  const std::optional<Mass> mass = SolveInOverlays(formula, variables, parts, effort);
  return mass ? mass : SolveWith(formula, parts, effort);
}

/// An overlay fixes an order for its variables, which may be a bad one for a large answer. So this
/// gets only a walk's worth of steps, besides what the other way has been seen to cost.
std::optional<Mass> Evidence::SolveInOverlays(Formula formula,
                                              std::span<const VariableId> variables,
                                              std::span<Part* const> parts, Effort effort) {
  std::vector<Part*> plain;
  double steps = tuning.linear_steps / 8 * static_cast<double>(variables.size());
  for (Part* part : parts)
    HasOverlay(*part) ? void(steps += part->rule.spent()) : plain.push_back(part);
  if (plain.size() == parts.size()) return std::nullopt;
  std::vector<std::pair<VariableId, const Part*>> owners;
  for (const VariableId variable : variables) owners.emplace_back(variable, PartOf(variable));
  IndexReader::OverlayScope scope(solver_->index());
  for (const auto& [variable, part] : owners) {
    if (part != nullptr && part->overlay) scope.Place(variable, *part->overlay);
  }
  effort.steps = effort.steps.AtMost(steps);
  return SolveWith(formula, plain, effort);
}

std::optional<Mass> Evidence::SolveWith(Formula formula, std::span<Part* const> parts,
                                        const Effort& effort) {
  if (parts.empty()) return solver_->Solve(formula, effort);
  const std::uint64_t start = WorkDone();
  Lineage& lineage = solver_->lineage();
  const Formula evidence = Conjunction(parts);
  const std::optional<Mass> with = solver_->Solve(lineage.And(formula, evidence), effort);
  const std::optional<Mass> without =
      with ? solver_->Solve(lineage.And(!formula, evidence), effort) : std::nullopt;
  for (Part* part : parts) {
    if (!part->overlay)
      part->rule.Charge(static_cast<double>(WorkDone() - start) /
                        static_cast<double>(parts.size()));
  }
  return without ? std::optional(Mass{with->yes, without->yes}.Normalized()) : std::nullopt;
}

bool Evidence::AddOverlay(Part& part, const Effort& effort) {
  Part* const own = &part;
  part.overlay = solver_->WorldsWhere(Conjunction({&own, 1}), effort);
  if (part.overlay)
    memory_.Cover(overlay_bytes_ += 2 * sizeof(record::Node) * part.overlay->addresses.size());
  return part.overlay.has_value();
}

/// It serves every later answer, and so gets one full attempt. They are as exact without it.
bool Evidence::HasOverlay(Part& part) {
  if (part.overlay) return true;
  return part.rule.HasPaid(part.pass_cost) && !std::exchange(part.was_tried, true) &&
         solver_->TryHard([&](Effort effort) {
           effort.memory_margin = 3;
           return AddOverlay(part, effort);
         });
}

std::optional<std::vector<PartitionId>> Evidence::Condition() {
  std::vector<PartitionId> partitions;
  for (Part& part : parts_) {
    if (!part.overlay && !AddOverlay(part, Effort::Full())) return std::nullopt;
    partitions.push_back(part.overlay->partition);
  }
  return partitions;
}

}  // namespace mvdb
