#include "index/infer/intersect/intersector.h"

#include "index/tuning.h"

namespace mvdb {

void Intersector::Start() {
  walk_.Start();
  masses_.assign(1, Scaled::One());
  result_ = {};
}

Mass Intersector::Intersect(QueryDiagram& query) {
  if (IsSink(query.root()))
    return query.root() == NodeId::kTrue ? Mass{Scaled::One(), {}} : Mass{{}, Scaled::One()};
  Start();
  frontier_.Start(query.obdd(), query.root(), false);
  for (std::uint32_t level = 0; !frontier_.nodes().empty(); ++level) {
    const std::span<const Branches> branches = frontier_.Advance(level);
    Test(query.levels()[level], branches, frontier_.nodes().size());
  }
  return result_.Normalized();
}

Mass Intersector::Intersect(std::span<const Literal> literals) {
  Start();
  for (const Literal& literal : literals) {
    const bool is_last = &literal == &literals.back();
    const std::uint32_t onward = is_last ? Branches::kTrue : 0;
    const Branches branches =
        literal.present ? Branches{Branches::kFalse, onward} : Branches{onward, Branches::kFalse};
    Test(literal.level, {&branches, 1}, is_last ? 0 : 1);
  }
  return result_.Normalized();
}

void Intersector::Test(const QueryLevel& level, std::span<const Branches> query,
                       std::size_t query_width) {
  Step(level.location ? &Reach(*level.location) : nullptr, level.variable, level.leaves_partition,
       query, query_width);
}

void Intersector::Descend(LevelCursor& cursor, Address to) {
  const bool may_leap = long_walks_ >= tuning::kWalksBeforeTransfers && walk_.IsLastDigit(cursor);
  if (to - cursor.address() >= tuning::kLongWalk) ++long_walks_;
  while (cursor.address() < to) {
    const Transfer* transfer = may_leap ? transfers_.Longest(cursor.address(), to) : nullptr;
    if (transfer == nullptr) {
      Step(&cursor, cursor.variable(), false, {}, 0);
      continue;
    }
    Multiply(masses_, *transfer, next_masses_);
    masses_.swap(next_masses_);
    cursor = LevelCursor(*index_, transfer->end);
  }
}

/// Brings the mass to a level: by entering its partition there, or down the levels between.
LevelCursor& Intersector::Reach(Location location) {
  if (LevelCursor* cursor = walk_.Find(location.partition)) {
    Descend(*cursor, location.address);
    return *cursor;
  }
  LevelCursor& cursor = walk_.Open(location);
  const std::uint32_t width = cursor.width();
  memory_.Cover(2 * sizeof(Scaled) * masses_.size() * width);
  next_masses_.resize(masses_.size() * width);
  for (std::size_t state = 0; state < masses_.size(); ++state) {
    for (std::uint32_t place = 0; place < width; ++place) {
      next_masses_[(state * width) + place] = masses_[state] * cursor.ReachabilityAt(place);
    }
  }
  masses_.swap(next_masses_);
  return cursor;
}

void Intersector::Step(LevelCursor* cursor, VariableId variable, bool closes,
                       std::span<const Branches> query, std::size_t query_width) {
  const auto pour = [&](std::uint32_t target, Scaled mass) {
    if (target < Branches::kTrue) {
      next_masses_[target] += mass;
    } else {
      (target == Branches::kTrue ? result_.yes : result_.no) += mass;
    }
  };
  walk_.Step(
      cursor, variable, closes, query, query_width,
      [&](std::size_t states) {
        memory_.Cover(2 * sizeof(Scaled) * states);
        next_masses_.assign(states, Scaled());
      },
      [&](std::size_t state, const Fork& fork) {
        pour(fork.branches.low, masses_[state] * fork.low);
        pour(fork.branches.high, masses_[state] * fork.high);
      });
  masses_.swap(next_masses_);
}

}  // namespace mvdb
