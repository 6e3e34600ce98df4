#include "index/obdd/paths.h"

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

Scaled BestPathFinder::Take(LevelCursor cursor, std::uint32_t count, World& world) {
  best_.assign(cursor.width(), Scaled::One());
  levels_.clear();
  choices_.clear();
  for (; count > 0; --count) {
    const LevelCursor level = cursor;
    const std::uint32_t width = Descend(cursor, count == 1);
    const std::size_t first = levels_.emplace_back(level.variable(), choices_.size()).second;
    choices_.resize(first + width);
    next_best_.assign(width, Scaled());
    for (std::uint32_t place = 0; place < best_.size(); ++place) {
      const auto offer = [&](std::uint32_t child, Scaled branch, std::uint32_t is_high) {
        const Scaled probability = best_[place] * branch;
        if (probability.is_zero() || !(next_best_[Checked(child, width)] < probability)) return;
        next_best_[child] = probability;
        choices_[first + child] = (2 * place) + is_high;
      };
      const Fork fork = level.ForkAt(place);
      offer(fork.branches.low, fork.low, 0);
      offer(fork.branches.high, fork.high, 1);
    }
    best_.swap(next_best_);
    ticker_.Tick(width);
    memory_.Cover(BytesOf(levels_, choices_));
  }
  std::uint32_t place = 0;
  for (auto level = levels_.rbegin(); level != levels_.rend(); ++level) {
    const std::uint32_t choice = choices_[level->second + place];
    world[Index(level->first)] = choice % 2 != 0;
    place = choice / 2;
  }
  return best_[0];
}

void TakeRandomPath(LevelCursor cursor, std::uint32_t count, Random& random, World& world) {
  for (std::uint32_t place = 0; count > 0; --count) {
    const Fork fork = cursor.ForkAt(place);
    const bool present = random.Uniform() < fork.high.ToDouble() || fork.low.is_zero();
    world[Index(cursor.variable())] = present;
    place = Checked(present ? fork.branches.high : fork.branches.low, Descend(cursor, count == 1));
  }
}

}  // namespace mvdb
