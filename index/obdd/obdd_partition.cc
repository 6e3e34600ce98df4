#include "index/obdd/obdd_partition.h"

#include <algorithm>

#include "base/running/work.h"
#include "index/eliminate/tree_plan.h"
#include "index/obdd/reduction.h"

namespace mvdb {
namespace {

/// Moves past a level and returns the width of the next. After the last there is only the sink.
std::uint32_t Descend(LevelCursor& cursor, bool is_last) {
  if (is_last) return 1;
  cursor.Advance();
  return cursor.width();
}

std::uint32_t Checked(std::uint32_t place, std::uint32_t width) {
  if (place >= width) ThrowCorrupt("a node's child lies past its level");
  return place;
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
  for (std::uint32_t place = 0; place < level.width(); ++place) {
    const Fork fork = level.ForkAt(place);
    mass.yes += level.ReachabilityAt(place) * fork.high;
    mass.no += level.ReachabilityAt(place) * fork.low;
  }
  return mass.Normalized();
}

void ObddPartition::AddTo(TreePlanner& planner, std::span<const VariableId> variables) {
  if (variables.size() == 1) return planner.AddIndependent(variables[0], Marginal(variables[0]));
  std::vector<Address> levels;
  for (const VariableId variable : variables) levels.push_back(index_->Locate(variable)->address);
  std::ranges::sort(levels);
  if (ReduceLevels(*index_, levels, planner)) return;
  if (index_->IsOverlay(id_)) throw Error(ErrorCode::kLimit, "the evidence is too wide to reduce");
  planner.AddViewTuples(index_->FactorsOf(id_));
}

std::optional<Diagram> ObddPartition::SmallDiagram(std::uint64_t nodes) {
  if (index_->SizeOf(id_) > nodes) return std::nullopt;
  Diagram diagram;
  LevelCursor cursor(*index_, index_->FirstAddress(id_));
  for (std::uint32_t count = index_->VariableCount(id_); count > 0; Descend(cursor, --count == 0)) {
    diagram.variables.push_back(cursor.variable());
    for (std::uint32_t place = 0; place < cursor.width(); ++place)
      diagram.levels.items.push_back(cursor.ForkAt(place));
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
  // For each node, its best parent's place and then the branch taken from it.
  std::vector<std::uint32_t> choices;
  for (std::uint32_t count = index_->VariableCount(id_); count > 0; --count) {
    const LevelCursor level = cursor;
    const std::uint32_t width = Descend(cursor, count == 1);
    const std::size_t first = levels.emplace_back(level.variable(), choices.size()).second;
    choices.resize(first + width);
    next_best.assign(width, Scaled());
    for (std::uint32_t place = 0; place < best.size(); ++place) {
      const auto offer = [&](std::uint32_t child, Scaled branch, std::uint32_t is_high) {
        const Scaled probability = best[place] * branch;
        if (probability.is_zero() || !(next_best[Checked(child, width)] < probability)) return;
        next_best[child] = probability;
        choices[first + child] = (2 * place) + is_high;
      };
      const Fork fork = level.ForkAt(place);
      offer(fork.branches.low, fork.low, 0);
      offer(fork.branches.high, fork.high, 1);
    }
    best.swap(next_best);
    Tick(width);
    memory.Cover(BytesOf(levels, choices));
  }
  std::uint32_t place = 0;
  for (auto level = levels.rbegin(); level != levels.rend(); ++level) {
    const std::uint32_t choice = choices[level->second + place];
    world[Index(level->first)] = choice % 2 != 0;
    place = choice / 2;
  }
  return best[0];
}

void ObddPartition::Draw(Random& random, World& world) {
  LevelCursor cursor(*index_, index_->FirstAddress(id_));
  for (std::uint32_t place = 0, count = index_->VariableCount(id_); count > 0; --count) {
    const Fork fork = cursor.ForkAt(place);
    Tick();
    const bool present = random.Uniform() < fork.high.ToDouble() || fork.low.is_zero();
    world[Index(cursor.variable())] = present;
    place = Checked(present ? fork.branches.high : fork.branches.low, Descend(cursor, count == 1));
  }
}

}  // namespace mvdb
