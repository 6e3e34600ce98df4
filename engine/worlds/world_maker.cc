#include "engine/worlds/world_maker.h"

#include <algorithm>

#include "base/running/work.h"
#include "index/kinds/open_partition.h"

namespace mvdb {

WorldMaker::WorldMaker(QueryExecution& execution)
    : execution_(&execution),
      data_(*execution.data().snapshot, execution.budget()),
      is_partition_replaced_(execution.inference().index().directory().partitions),
      is_variable_replaced_(execution.data().variable_count()) {
  Inference& inference = execution.inference();
  IndexReader& index = inference.index();
  const std::optional<std::vector<PartitionId>> overlays = inference.evidence().Condition();
  if (!overlays)
    throw Error(ErrorCode::kLimit,
                "the evidence is too hard to make worlds under: " + inference.solver().refusal());
  for (const PartitionId overlay : *overlays)
    replacements_.push_back(
        conditioned_.emplace_back(OpenPartition(index, overlay, execution.budget())).get());
  if (Estimator* estimator = inference.estimator())
    std::ranges::copy(estimator->AllChains(), std::back_inserter(replacements_));
  for (const std::uint32_t partition : index.directory().sampled)
    is_partition_replaced_.at(partition) = true;
  for (const VariableId variable : Support(execution.lineage(), execution.evidence())) {
    const std::optional<PartitionId> partition = index.PartitionOf(variable);
    (partition ? is_partition_replaced_.at(Index(*partition))
               : is_variable_replaced_.at(Index(variable))) = true;
  }
}

template <typename Take, typename Choose>
void WorldMaker::Fill(World& world, Take take, Choose choose) {
  world.resize(execution_->data().variable_count());
  for (std::uint32_t number = 0; number < world.size(); ++number) {
    Tick();
    auto& [data, index] = data_.Next();
    const VariableId variable{number};
    if (is_variable_replaced_[number] || index.PartitionOf(variable)) continue;
    if (const auto [relation, row] = data.snapshot->variables()[variable];
        !relation->IsDeleted(row))
      world[number] = choose(data.weights[variable]);
  }
  for (std::uint32_t number = 0; number < is_partition_replaced_.size(); ++number) {
    // One that a change has removed has no variables.
    if (is_partition_replaced_[number] ||
        data_.Next().index.VariableCount(PartitionId{number}) == 0)
      continue;
    Tick(16);
    if (const auto kept = loaded_.find(number); kept != loaded_.end()) {
      take(*kept->second);
      continue;
    }
    std::unique_ptr<Partition> partition =
        OpenPartition(data_.Next().index, PartitionId{number}, execution_->budget());
    take(*partition);
    if (partition->is_loaded()) loaded_.emplace(number, std::move(partition));
  }
  for (Partition* partition : replacements_) take(*partition);
}

WorldMaker::Best WorldMaker::MakeBest(World& world) {
  Scaled probability = Scaled::One();
  bool is_exact = true;
  bool is_proven = true;
  Fill(
      world,
      [&](Partition& partition) {
        const std::optional<Scaled> own = partition.TakeBest(world);
        is_exact = is_exact && own;
        is_proven = is_proven && partition.has_proven_best();
        probability = probability * own.value_or(Scaled::One());
      },
      [&](TupleWeight weight) {
        const auto [present, absent] = weight.Prior();
        probability = probability * std::max(present, absent);
        return absent < present;
      });
  return {is_exact ? std::optional(probability.Log()) : std::nullopt, is_proven};
}

void WorldMaker::MakeRandom(Random& random, World& world) {
  Fill(
      world, [&](Partition& partition) { partition.Draw(random, world); },
      [&](TupleWeight weight) { return random.Uniform() < weight.Prior().yes.ToDouble(); });
}

}  // namespace mvdb
