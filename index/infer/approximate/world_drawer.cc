#include "index/infer/approximate/world_drawer.h"

#include <algorithm>
#include <map>
#include <set>

#include "config/tuning.h"
#include "index/infer/exact/elimination.h"
#include "index/kinds/open_partition.h"

namespace mvdb {

void WorldDrawer::SetAsideWide(Solver& solver, std::span<const VariableId> conditioned) {
  IndexReader& index = solver.index();
  std::map<PartitionId, std::vector<std::uint32_t>> large;
  for (std::uint32_t i = 0; i < variables_.size(); ++i) {
    const std::optional<PartitionId> partition = index.PartitionOf(variables_[i]);
    if (partition && index.HasLevels(*partition) &&
        static_cast<double>(index.SizeOf(*partition)) > tuning.small_obdd_nodes / 2)
      large[*partition].push_back(i);
  }
  for (const VariableId variable : conditioned) {
    if (const std::optional<PartitionId> partition = index.PartitionOf(variable))
      large.erase(*partition);
  }
  for (auto& [id, members] : large) {
    std::vector<VariableId> touched;
    for (const std::uint32_t member : members) touched.push_back(variables_[member]);
    TreePlanner trial(solver.lineage(), solver.variables());
    std::unique_ptr<Partition> partition = OpenPartition(index, id, solver.budget());
    partition->AddTo(trial, touched);
    if (!trial.has_view_tuples()) continue;
    wholes_.push_back({std::move(partition), std::move(members)});
    world_.resize(solver.variables().variable_count());
  }
}

WorldDrawer::WorldDrawer(Solver& solver, std::span<const VariableId> variables, Formula given)
    : variables_(variables.begin(), variables.end()), tests_(variables.size()) {
  std::vector<VariableId> planned = Support(solver.lineage(), given);
  SetAsideWide(solver, planned);
  std::vector<bool> is_whole(variables.size());
  for (const Whole& whole : wholes_) {
    for (const std::uint32_t member : whole.members) is_whole[member] = true;
  }
  for (std::size_t i = 0; i < variables.size(); ++i) {
    if (!is_whole[i]) planned.push_back(variables[i]);
  }
  std::ranges::sort(planned);
  planned.erase(std::unique(planned.begin(), planned.end()), planned.end());
  if ((can_draw_ = planned.empty())) return;

  TreePlanner planner(solver.lineage(), solver.variables());
  if (!AddPartitions(solver.context(), planned, false, planner)) return;
  for (const VariableId variable : planned) {
    if (!solver.index().PartitionOf(variable))
      planner.AddIndependent(variable, solver.variables().Prior(variable));
  }
  // Without evidence there is no other way to draw, so only memory limits it.
  const double most_entries = given == Formula::True() ? kInfinity : 32 * tuning.cheap_steps;
  plan_ = planner.Plan({&given, 1}, {1e9, tuning.lineage_search_steps});
  can_draw_ =
      plan_.tree && plan_.entries() <= most_entries && plan_.FitsMemory(solver.budget(), true, 1.5);
  if (!can_draw_) return;
  sampler_ = AssignmentSampler::Make(plan_.graph, *plan_.tree);
  boost::unordered_flat_map<VariableId, ValueTest> tests;
  for (std::size_t i = 0; i < plan_.variables.size(); ++i)
    tests[plan_.variables[i]] = plan_.tests[i];
  for (std::size_t i = 0; i < variables.size(); ++i) {
    if (!is_whole[i]) tests_[i] = tests.at(variables[i]);
  }
}

void WorldDrawer::Draw(Random& random, std::span<const std::uint32_t> offsets,
                       std::span<std::uint64_t> words) {
  const Lists<std::uint64_t>* lanes = sampler_ ? &sampler_->DrawMany(random) : nullptr;
  for (std::size_t i = 0; i < tests_.size(); ++i) {
    const ValueTest test = tests_[i];
    const bool is_drawn =
        lanes != nullptr && test.vertex != kNoVertex && test.value != ValueTest::kNever;
    const std::uint64_t word = is_drawn ? (*lanes)[test.vertex][test.value] : 0;
    words[offsets[i]] = test.negated ? ~word : word;
  }
  for (const Whole& whole : wholes_) {
    for (unsigned lane = 0; lane < 64; ++lane) {
      whole.partition->Draw(random, world_);
      for (const std::uint32_t member : whole.members)
        words[offsets[member]] |= world_[Index(variables_[member])] ? 1ULL << lane : 0;
    }
  }
}

void Evaluate(const Circuit& circuit, std::span<std::uint64_t> nodes) {
  Tick(circuit.size());
  for (std::uint32_t gate = 0; gate < circuit.gates.gate_count(); ++gate) {
    std::uint64_t word = ~std::uint64_t{0};
    for (const Formula input : circuit.gates.Inputs(gate)) word &= WordOf(circuit, nodes, input);
    nodes[circuit.variables.size() + gate] = word;
  }
}

}  // namespace mvdb
