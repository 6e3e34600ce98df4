#include "index/obdd/obdd_partition.h"

#include "base/work.h"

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

std::optional<Scaled> ObddPartition::TakeBest(World& world) {
  LevelCursor cursor(*index_, first_);
  Reservation memory(*budget_);
  std::vector<Scaled> best(cursor.width(), Scaled::One());
  std::vector<Scaled> next_best;
  // For each level's variable, where the choices of the level after it begin.
  std::vector<std::pair<VariableId, std::size_t>> levels;
  levels.reserve(level_count_);
  // For each node, its best parent's place and then the branch taken from it.
  std::vector<std::uint32_t> choices;
  for (std::uint32_t count = level_count_; count > 0; --count) {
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
  LevelCursor cursor(*index_, first_);
  for (std::uint32_t place = 0, count = level_count_; count > 0; --count) {
    const Fork fork = cursor.ForkAt(place);
    Tick();
    const bool present = random.Uniform() < fork.high.ToDouble() || fork.low.is_zero();
    world[Index(cursor.variable())] = present;
    place = Checked(present ? fork.branches.high : fork.branches.low, Descend(cursor, count == 1));
  }
}

}  // namespace mvdb
