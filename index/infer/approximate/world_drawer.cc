#include "index/infer/approximate/world_drawer.h"

#include <algorithm>
#include <map>
#include <set>

#include "index/infer/exact/elimination.h"
#include "index/tuning.h"

namespace mvdb {

void WorldDrawer::SetAsideWide(Solver& solver, std::span<const VariableId> conditioned) {
  IndexReader& index = solver.index();
  std::map<PartitionId, std::vector<std::uint32_t>> large;
  for (std::uint32_t i = 0; i < variables_.size(); ++i) {
    const std::optional<PartitionId> partition = index.PartitionOf(variables_[i]);
    if (partition && index.KindOf(*partition) == PartitionKind::kObdd &&
        index.SizeOf(*partition) > tuning::kSurelyReducedNodes)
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
    std::unique_ptr<Partition> partition = index.Open(id, solver.budget());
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
  if (planned.empty()) return;

  TreePlanner planner(solver.lineage(), solver.variables());
  for (const VariableId variable :
       AddPartitions(solver.index(), planned, false, planner, solver.budget()))
    planner.AddIndependent(variable, solver.variables().Prior(variable));
  plan_ = planner.Plan({&given, 1}, {tuning::kLeastReportedEntries, tuning::kLineageSearchSteps});
  if (!plan_.tree || (given != Formula::True() && plan_.entries() > tuning::kCostliestConditioning))
    throw Error(ErrorCode::kLimit, "its tuples are too tied to draw from");
  solver.budget().Admit(
      static_cast<std::int64_t>(std::min(1e15, sizeof(double) * plan_.tree->message_entries)));
  sampler_ = AssignmentSampler::Make(plan_.graph, *plan_.tree);
  boost::unordered_flat_map<VariableId, ValueTest> tests;
  for (std::size_t i = 0; i < plan_.variables.size(); ++i)
    tests[plan_.variables[i]] = plan_.tests[i];
  for (std::size_t i = 0; i < variables.size(); ++i) {
    if (!is_whole[i]) tests_[i] = tests.at(variables[i]);
  }
}

void WorldDrawer::Draw(Random& random, std::span<const std::uint32_t> places,
                       std::span<std::uint64_t> words) {
  const Lists<std::uint64_t>* lanes = sampler_ ? &sampler_->DrawMany(random) : nullptr;
  for (std::size_t i = 0; i < tests_.size(); ++i) {
    const ValueTest test = tests_[i];
    const bool is_drawn =
        lanes != nullptr && test.vertex != kNoVertex && test.value != ValueTest::kNever;
    const std::uint64_t word = is_drawn ? (*lanes)[test.vertex][test.value] : 0;
    words[places[i]] = test.negated ? ~word : word;
  }
  for (const Whole& whole : wholes_) {
    for (unsigned lane = 0; lane < 64; ++lane) {
      whole.partition->Draw(random, world_);
      for (const std::uint32_t member : whole.members)
        words[places[member]] |= world_[Index(variables_[member])] ? 1ULL << lane : 0;
    }
  }
}

void Evaluate(const Circuit& circuit, std::span<std::uint64_t> wires) {
  Tick(circuit.size());
  for (std::uint32_t gate = 0; gate < circuit.gates.gate_count(); ++gate) {
    std::uint64_t word = ~std::uint64_t{0};
    for (const Formula input : circuit.gates.Inputs(gate)) word &= WordOf(circuit, wires, input);
    wires[circuit.variables.size() + gate] = word;
  }
}

}  // namespace mvdb
