#include "engine/worlds/world_maker.h"

#include <algorithm>

#include "base/work.h"

namespace mvdb {

WorldMaker::WorldMaker(QueryExecution& execution)
    : execution_(&execution),
      data_(*execution.data().generation, execution.budget()),
      stand_ins_(execution.inference().StandIns()) {
  IndexReader& index = execution.inference().index();
  replaced_partitions_.resize(index.directory().partitions);
  replaced_variables_.resize(execution.data().generation->variables().variable_count());
  for (const std::uint32_t partition : index.directory().sampled)
    replaced_partitions_.at(partition) = true;
  for (const VariableId variable : Support(execution.lineage(), execution.evidence())) {
    const std::optional<PartitionId> partition = index.PartitionOf(variable);
    (partition ? replaced_partitions_.at(Index(*partition))
               : replaced_variables_[Index(variable)]) = true;
  }
}

template <typename Take, typename Choose>
void WorldMaker::Fill(World& world, Take take, Choose choose) {
  world.resize(replaced_variables_.size());
  for (std::uint32_t number = 0; number < world.size(); ++number) {
    Tick();
    auto& [data, index] = data_.Next();
    if (!replaced_variables_[number] && !index.PartitionOf(VariableId{number}))
      world[number] = choose(data.weights[VariableId{number}]);
  }
  for (std::uint32_t number = 0; number < replaced_partitions_.size(); ++number) {
    if (replaced_partitions_[number]) continue;
    Tick(16);
    take(*data_.Next().index.Open(PartitionId{number}, execution_->budget()));
  }
  for (Partition* partition : stand_ins_) take(*partition);
}

std::optional<double> WorldMaker::MakeBest(World& world) {
  Scaled probability = Scaled::One();
  bool is_exact = true;
  Fill(
      world,
      [&](Partition& partition) {
        const std::optional<Scaled> own = partition.TakeBest(world);
        is_exact = is_exact && own;
        probability = probability * own.value_or(Scaled::One());
      },
      [&](TupleWeight weight) {
        const auto [present, absent] = weight.Prior();
        probability = probability * std::max(present, absent);
        return absent < present;
      });
  return is_exact ? std::optional(probability.Log()) : std::nullopt;
}

void WorldMaker::MakeRandom(Random& random, World& world) {
  Fill(
      world, [&](Partition& partition) { partition.Draw(random, world); },
      [&](TupleWeight weight) { return random.Uniform() < weight.Prior().yes.ToDouble(); });
}

}  // namespace mvdb
