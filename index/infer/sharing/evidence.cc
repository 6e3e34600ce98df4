#include "index/infer/sharing/evidence.h"

#include <algorithm>
#include <boost/unordered/unordered_flat_set.hpp>

#include "index/tuning.h"
#include "mvdb/error.h"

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
    part.pass_cost += partition ? solver_->index().SizeOf(*partition) : 1;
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

std::optional<Mass> Evidence::SolveIfCheap(Formula formula) {
  std::optional<Mass> mass;
  const std::uint32_t gate_count = solver_->lineage().gate_count();
  try {
    solver_->Thriftily([&] { mass = Solve(formula); });
  } catch (const Error& error) {
    if (error.code() != ErrorCode::kLimit) throw;
  }
  solver_->lineage().Truncate(gate_count);
  return mass;
}

Mass Evidence::Solve(Formula formula) {
  if (parts_.empty() && base_ == nullptr) return solver_->Solve(formula);
  const std::vector<VariableId> variables = Support(solver_->lineage(), formula);
  const std::vector<Part*> parts = PartsOf(variables);
  std::vector<Part*> plain;
  std::uint64_t steps = tuning::kOverlayStepsPerVariable * variables.size();
  for (Part* part : parts) HasOverlay(*part) ? void(steps += part->spent) : plain.push_back(part);
  if (plain.size() < parts.size()) {
    std::vector<std::pair<VariableId, const Part*>> places;
    for (const VariableId variable : variables) places.emplace_back(variable, PartOf(variable));
    IndexReader::OverlayScope scope(solver_->index());
    for (const auto& [variable, part] : places) {
      if (part != nullptr && part->overlay) scope.Place(variable, *part->overlay);
    }
    try {
      Mass mass;
      if (WorkLimit::Within(steps, [&] { mass = SolveWith(formula, plain); })) return mass;
    } catch (const Error& error) {
      if (error.code() != ErrorCode::kLimit) throw;
    }
  }
  return SolveWith(formula, parts);
}

Mass Evidence::SolveWith(Formula formula, std::span<Part* const> parts) {
  if (parts.empty()) return solver_->Solve(formula);
  const std::uint64_t start = WorkDone();
  Lineage& lineage = solver_->lineage();
  const Formula evidence = Conjunction(parts);
  const auto charge = [&] {
    for (Part* part : parts) {
      if (!part->overlay) part->spent += (WorkDone() - start) / parts.size();
    }
  };
  try {
    const Scaled yes = solver_->Solve(lineage.And(formula, evidence)).yes;
    const Scaled no = solver_->Solve(lineage.And(!formula, evidence)).yes;
    charge();
    return Mass{yes, no}.Normalized();
  } catch (const TooCostly&) {
    charge();
    throw;
  }
}

void Evidence::AddOverlay(Part& part) {
  Part* const own = &part;
  part.overlay = solver_->WorldsWhere(Conjunction({&own, 1}));
  memory_.Cover(overlay_bytes_ += 2 * sizeof(record::Node) * part.overlay->addresses.size());
}

bool Evidence::HasOverlay(Part& part) {
  if (part.overlay || part.was_tried || part.spent < part.pass_cost + tuning::kOverlaySetUpSteps)
    return part.overlay.has_value();
  // It serves every later answer, and so gets one full attempt. They are as exact without it.
  part.was_tried = true;
  try {
    const Solver::Mode lavish(*solver_, false);
    AddOverlay(part);
  } catch (const Error& error) {
    if (error.code() != ErrorCode::kLimit) throw;
  }
  return part.overlay.has_value();
}

std::vector<PartitionId> Evidence::Condition() {
  std::vector<PartitionId> partitions;
  for (Part& part : parts_) {
    if (!part.overlay) AddOverlay(part);
    partitions.push_back(part.overlay->partition);
  }
  return partitions;
}

}  // namespace mvdb
