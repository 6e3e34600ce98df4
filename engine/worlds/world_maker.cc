#include "engine/worlds/world_maker.h"

#include <algorithm>

#include "base/running/work.h"

namespace mvdb {

WorldMaker::WorldMaker(QueryExecution& execution)
    : execution_(&execution),
      data_(*execution.data().generation, execution.budget()),
      stand_ins_(execution.inference().MakeStandIns(execution.evidence())) {}

template <typename Take, typename Choose>
void WorldMaker::Fill(World& world, Take take, Choose choose) {
  world.resize(execution_->data().variable_count());
  for (std::uint32_t number = 0; number < world.size(); ++number) {
    Tick();
    auto& [data, index] = data_.Next();
    if (!stand_ins_.replaces_variable[number] && !index.PartitionOf(VariableId{number}))
      world[number] = choose(data.weights[VariableId{number}]);
  }
  for (std::uint32_t number = 0; number < stand_ins_.replaces_partition.size(); ++number) {
    if (stand_ins_.replaces_partition[number]) continue;
    Tick(16);
    if (const auto kept = loaded_.find(number); kept != loaded_.end()) {
      take(*kept->second);
      continue;
    }
    std::unique_ptr<Partition> partition =
        data_.Next().index.Open(PartitionId{number}, execution_->budget());
    take(*partition);
    if (partition->is_loaded()) loaded_.emplace(number, std::move(partition));
  }
  for (Partition* partition : stand_ins_.partitions) take(*partition);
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
