#include "index/obdd/obdd_partition.h"

#include <algorithm>

#include "base/running/work.h"
#include "index/eliminate/tree_plan.h"
#include "index/obdd/chunk_packer.h"
#include "index/obdd/reduction.h"

namespace mvdb {
namespace {

/// Moves past a level and returns the width of the next. After the last there is only the sink.
std::uint32_t Descend(LevelCursor& cursor, bool is_last) {
  if (is_last) return 1;
  cursor.Advance();
  return cursor.width();
}

std::uint32_t Checked(std::uint32_t offset, std::uint32_t width) {
  if (offset >= width) ThrowCorrupt("a node's child lies past its level");
  return offset;
}

}  // namespace

std::vector<VariableId> ObddPartition::Variables() {
  std::vector<VariableId> variables;
  LevelCursor cursor(*index_, index_->FirstAddress(id_));
  for (std::uint32_t count = index_->VariableCount(id_); count > 0; Descend(cursor, --count == 0))
    variables.push_back(cursor.variable());
  return variables;
}

Mass ObddPartition::Marginal(VariableId variable) {
  const LevelCursor level(*index_, index_->Locate(variable)->address);
  Mass mass;
  Tick(level.width());
  for (std::uint32_t offset = 0; offset < level.width(); ++offset) {
    const BddNode bdd_node = level.BddNodeAt(offset);
    mass.yes += level.ReachabilityAt(offset) * bdd_node.high;
    mass.no += level.ReachabilityAt(offset) * bdd_node.low;
  }
  return mass.Normalized();
}

bool ObddPartition::AddTo(TreePlanner& planner, std::span<const VariableId> variables) {
  if (variables.size() == 1) {
    planner.AddIndependent(variables[0], Marginal(variables[0]));
    return true;
  }
  std::vector<Address> levels;
  for (const VariableId variable : variables) levels.push_back(index_->Locate(variable)->address);
  std::ranges::sort(levels);
  if (ReduceLevels(*index_, levels, planner)) return true;
  if (index_->IsOverlay(id_)) return false;  // It has no view tuples to fall back on.
  planner.AddViewTuples(index_->FactorsOf(id_));
  return true;
}

std::optional<Diagram> ObddPartition::SmallDiagram(std::uint64_t nodes) {
  if (index_->SizeOf(id_) > nodes) return std::nullopt;
  Diagram diagram;
  LevelCursor cursor(*index_, index_->FirstAddress(id_));
  for (std::uint32_t count = index_->VariableCount(id_); count > 0; Descend(cursor, --count == 0)) {
    diagram.variables.push_back(cursor.variable());
    for (std::uint32_t offset = 0; offset < cursor.width(); ++offset)
      diagram.levels.items.push_back(cursor.BddNodeAt(offset));
    diagram.levels.Close();
  }
  return diagram;
}

std::optional<Scaled> ObddPartition::TakeBest(World& world) {
  LevelCursor cursor(*index_, index_->FirstAddress(id_));
  Reservation memory(*budget_);
  std::vector<Scaled> best(cursor.width(), Scaled::One());
  std::vector<Scaled> next_best;
  // For each level's variable, where the choices of the level after it begin.
  std::vector<std::pair<VariableId, std::size_t>> levels;
  levels.reserve(index_->VariableCount(id_));
  // For each node, its best parent's index and then the branch taken from it.
  std::vector<std::uint32_t> choices;
  for (std::uint32_t count = index_->VariableCount(id_); count > 0; --count) {
    const LevelCursor level = cursor;
    const std::uint32_t width = Descend(cursor, count == 1);
    const std::size_t first = levels.emplace_back(level.variable(), choices.size()).second;
    choices.resize(first + width);
    next_best.assign(width, Scaled());
    for (std::uint32_t offset = 0; offset < best.size(); ++offset) {
      const auto offer = [&](std::uint32_t child, Scaled branch, std::uint32_t is_high) {
        const Scaled probability = best[offset] * branch;
        if (probability.is_zero() || !(next_best[Checked(child, width)] < probability)) return;
        next_best[child] = probability;
        choices[first + child] = (2 * offset) + is_high;
      };
      const BddNode bdd_node = level.BddNodeAt(offset);
      offer(bdd_node.branches.low, bdd_node.low, 0);
      offer(bdd_node.branches.high, bdd_node.high, 1);
    }
    best.swap(next_best);
    Tick(width);
    memory.Cover(BytesOf(levels, choices));
  }
  std::uint32_t offset = 0;
  for (auto level = levels.rbegin(); level != levels.rend(); ++level) {
    const std::uint32_t choice = choices[level->second + offset];
    world[Index(level->first)] = choice % 2 != 0;
    offset = choice / 2;
  }
  return best[0];
}

void ObddPartition::Draw(Random& random, World& world) {
  LevelCursor cursor(*index_, index_->FirstAddress(id_));
  for (std::uint32_t offset = 0, count = index_->VariableCount(id_); count > 0; --count) {
    const BddNode bdd_node = cursor.BddNodeAt(offset);
    Tick();
    const bool present = random.Uniform() < bdd_node.high.ToDouble() || bdd_node.low.is_zero();
    world[Index(cursor.variable())] = present;
    offset = Checked(present ? bdd_node.branches.high : bdd_node.branches.low,
                     Descend(cursor, count == 1));
  }
}

Overlay AddOverlay(const Diagram& diagram, IndexReader& index) {
  Overlay overlay{index.NextOverlay()};
  overlay.addresses.reserve(diagram.variables.size());
  ChunkPacker packer(std::min(kOverlayChunkNodes, diagram.levels.items.size()));
  packer.Add(overlay.partition, diagram);
  for (auto [chunk, end] = index.AddOverlay(packer.Finish(), diagram.variables.size()); chunk < end;
       ++chunk) {
    Address address = AddressOf(chunk, 0);
    for (const record::Level& level : index.ReadChunk(chunk).levels)
      overlay.addresses[VariableId{level.variable()}] = address++;
  }
  return overlay;
}

}  // namespace mvdb
