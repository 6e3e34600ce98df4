#include "engine/worlds/world_maker.h"

#include <algorithm>

namespace mvdb {

WorldMaker::WorldMaker(QueryExecution& execution)
    : execution_(&execution),
      data_(*execution.data().generation, execution.budget()),
      overlays_(execution.inference().OverlayEvidence()) {
  IndexReader& index = execution.inference().index();
  if (Sampler* sampler = execution.inference().sampler()) chains_ = sampler->AllChains();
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
  Ticker ticker(execution_->budget());
  world.resize(replaced_variables_.size());
  for (std::uint32_t number = 0; number < world.size(); ++number) {
    ticker.Tick();
    auto& [data, index] = data_.Next();
    if (!replaced_variables_[number] && !index.PartitionOf(VariableId{number}))
      world[number] = choose(data.weights[VariableId{number}]);
  }
  for (std::uint32_t number = 0; number < replaced_partitions_.size(); ++number) {
    if (replaced_partitions_[number]) continue;
    IndexReader& index = data_.Next().index;
    const std::uint32_t levels = index.LevelCount(PartitionId{number});
    ticker.Tick(levels);
    take(LevelCursor(index, index.FirstLevel(PartitionId{number})), levels);
  }
  for (const auto& [address, levels] : overlays_)
    take(LevelCursor(execution_->inference().index(), address), levels);
}

std::optional<double> WorldMaker::MakeBest(World& world) {
  BestPathFinder paths(execution_->budget());
  Scaled probability = Scaled::One();
  Fill(
      world,
      [&](const LevelCursor& cursor, std::uint32_t levels) {
        probability = probability * paths.Take(cursor, levels, world);
      },
      [&](TupleWeight weight) {
        const double present = weight.Present();
        const double absent = weight.Absent();
        probability = probability * Scaled(std::max(present, absent));
        return present > absent;
      });
  for (ChainSet* chains : chains_) chains->Search(world);
  return chains_.empty() ? std::optional(probability.Log()) : std::nullopt;
}

void WorldMaker::MakeRandom(Random& random, World& world) {
  Fill(
      world,
      [&](const LevelCursor& cursor, std::uint32_t levels) {
        TakeRandomPath(cursor, levels, random, world);
      },
      [&](TupleWeight weight) { return random.Uniform() < weight.Present(); });
  for (ChainSet* chains : chains_) chains->Draw(world);
}

}  // namespace mvdb
