#include "index/infer/intersect/intersector.h"

#include "config/tuning.h"

namespace mvdb {

void Intersector::Start(std::optional<StepBudget> steps) {
  steps_ = steps;
  walk_.Start();
  masses_.assign(1, Scaled::One());
  result_ = {};
}

std::optional<Mass> Intersector::Intersect(QueryDiagram& query, StepBudget steps) {
  if (IsSink(query.root()))
    return query.root() == NodeId::kTrue ? Mass{Scaled::One(), {}} : Mass{{}, Scaled::One()};
  Start(steps);
  frontier_.Start(query.obdd(), query.root(), false);
  for (std::uint32_t level = 0; !frontier_.nodes().empty(); ++level) {
    const std::span<const Branches> branches = frontier_.Advance(level);
    if (!Test(query.levels()[level], branches, frontier_.nodes().size())) return std::nullopt;
  }
  return result_.Normalized();
}

Mass Intersector::Intersect(std::span<const Literal> literals) {
  Start(std::nullopt);
  for (const Literal& literal : literals) {
    const bool is_last = &literal == &literals.back();
    const std::uint32_t onward = is_last ? Branches::kTrue : 0;
    const Branches branches =
        literal.present ? Branches{Branches::kFalse, onward} : Branches{onward, Branches::kFalse};
    Test(literal.level, {&branches, 1}, is_last ? 0 : 1);
  }
  return result_.Normalized();
}

bool Intersector::MayHold(std::size_t states) {
  if (steps_ && (steps_->is_spent() || !walk_.MayHold(static_cast<double>(states)))) return false;
  memory_.Cover(2 * sizeof(Scaled) * states);
  return true;
}

bool Intersector::Test(const QueryLevel& level, std::span<const Branches> query,
                       std::size_t query_width) {
  LevelCursor* cursor = nullptr;
  if (level.location && (cursor = Reach(*level.location)) == nullptr) return false;
  return Step(cursor, level.variable, level.leaves_partition, query, query_width);
}

bool Intersector::Descend(LevelCursor& cursor, Address to) {
  constexpr Address kLongWalk = 64;
  const bool is_long = to - cursor.address() >= kLongWalk && walk_.IsLastDigit(cursor);
  // Summing a stretch up costs a few walks along it.
  const bool may_leap = is_long && transfer_rule_.HasPaid(4 * kLongWalk);
  if (is_long) transfer_rule_.Charge(4 * kLongWalk);
  while (cursor.address() < to) {
    const Transfer* transfer = may_leap ? transfers_.Longest(cursor.address(), to) : nullptr;
    if (transfer == nullptr) {
      if (!Step(&cursor, cursor.variable(), false, {}, 0)) return false;
      continue;
    }
    Multiply(masses_, *transfer, next_masses_);
    masses_.swap(next_masses_);
    cursor = LevelCursor(*index_, transfer->end);
  }
  return true;
}

/// Brings the mass to a level: by entering its partition there, or down the levels between.
LevelCursor* Intersector::Reach(Location location) {
  if (LevelCursor* cursor = walk_.Find(location.partition))
    return Descend(*cursor, location.address) ? cursor : nullptr;
  LevelCursor& cursor = walk_.Open(location);
  const std::uint32_t width = cursor.width();
  if (!MayHold(masses_.size() * width)) return nullptr;
  next_masses_.resize(masses_.size() * width);
  for (std::size_t state = 0; state < masses_.size(); ++state) {
    for (std::uint32_t offset = 0; offset < width; ++offset) {
      next_masses_[(state * width) + offset] = masses_[state] * cursor.ReachabilityAt(offset);
    }
  }
  masses_.swap(next_masses_);
  return &cursor;
}

bool Intersector::Step(LevelCursor* cursor, VariableId variable, bool closes,
                       std::span<const Branches> query, std::size_t query_width) {
  const auto pour = [&](std::uint32_t target, Scaled mass) {
    if (target < Branches::kTrue) {
      next_masses_[target] += mass;
    } else {
      (target == Branches::kTrue ? result_.yes : result_.no) += mass;
    }
  };
  const bool fits = walk_.Step(
      cursor, variable, closes, query, query_width,
      [&](std::size_t states) {
        if (!MayHold(states)) return false;
        next_masses_.assign(states, Scaled());
        return true;
      },
      [&](std::size_t state, const BddNode& bdd_node) {
        pour(bdd_node.branches.low, masses_[state] * bdd_node.low);
        pour(bdd_node.branches.high, masses_[state] * bdd_node.high);
      });
  masses_.swap(next_masses_);
  return fits;
}

}  // namespace mvdb
