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
    if (partition &&
        (index.HasLevels(*partition)
             ? static_cast<double>(index.SizeOf(*partition)) > tuning.small_obdd_nodes / 2
             : OpenPartition(index, *partition, solver.budget())->is_drawn_whole()))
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
    const std::unique_ptr<Partition> partition = OpenPartition(index, id, solver.budget());
    if (partition->is_drawn_whole() ? members.size() > 1
                                    : partition->AddTo(trial, touched) && trial.has_view_tuples())
      wholes_.push_back({id, std::move(members)});
  }
}

void WorldDrawer::DrawBatch(Random& random) {
  batch_words_ = std::clamp<std::size_t>(2 * batch_words_, 16, 256);
  next_word_ = 0;
  World world(solver_->variables().variable_count());
  for (Whole& whole : wholes_) {
    const std::unique_ptr<Partition> partition =
        OpenPartition(solver_->index(), whole.partition, solver_->budget());
    const std::size_t count = whole.members.size();
    whole.words.assign(batch_words_ * count, 0);
    for (std::size_t draw = 0; draw < 64 * batch_words_; ++draw) {
      partition->Draw(random, world);
      for (std::size_t i = 0; i < count; ++i)
        whole.words[(draw / 64 * count) + i] |=
            world[Index(variables_[whole.members[i]])] ? 1ULL << (draw % 64) : 0;
    }
  }
}

WorldDrawer::WorldDrawer(Solver& solver, std::span<const VariableId> variables, Formula given)
    : solver_(&solver), variables_(variables.begin(), variables.end()), tests_(variables.size()) {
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
  if (wholes_.empty()) return;
  if (next_word_ == batch_words_) DrawBatch(random);
  for (const Whole& whole : wholes_) {
    for (std::size_t i = 0; i < whole.members.size(); ++i)
      words[offsets[whole.members[i]]] = whole.words[(next_word_ * whole.members.size()) + i];
  }
  ++next_word_;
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
