#include "index/obdd/obdd.h"

#include <algorithm>
#include <bit>
#include <boost/sort/pdqsort/pdqsort.hpp>
#include <limits>
#include <utility>

#include "base/datum.h"
#include "base/lineage.h"
#include "base/running/work.h"
#include "config/tuning.h"

namespace mvdb {
namespace {

/// The cache of results starts small enough to clear for each tiny partition, and stops at 256 MiB.
constexpr std::size_t kFewestComputed = 128;
constexpr std::size_t kMostComputed = 1 << 24;
constexpr std::uint32_t kSinkLevel = std::numeric_limits<std::uint32_t>::max();

std::size_t HashPair(NodeId a, NodeId b) {
  return HashDatum(0, static_cast<Datum>(std::uint64_t{Index(a)} << 32 | Index(b))) >> 8;
}

NodeId Absorbing(Obdd::Operation operation) {
  return operation == Obdd::Operation::kAnd ? NodeId::kFalse : NodeId::kTrue;
}

NodeId Neutral(Obdd::Operation operation) {
  return operation == Obdd::Operation::kAnd ? NodeId::kTrue : NodeId::kFalse;
}

}  // namespace

Overflow OverflowOf(double nodes, double width, const Budget& budget) {
  if (width > static_cast<double>(budget.width().amount)) return Overflow::kWidth;
  if (nodes > static_cast<double>(budget.nodes().amount)) return Overflow::kNodes;
  const auto memory = static_cast<double>(budget.memory().amount);
  return memory != 0 && kBytesPerNode * nodes > memory ? Overflow::kMemory : Overflow::kNone;
}

void Obdd::Reset(std::uint32_t level_count, const ObddLimits& limits) {
  const double nodes = std::min(limits.nodes, static_cast<double>(budget_->nodes().amount));
  allowance_ = static_cast<std::uint64_t>(nodes);
  // A partial result may be wider than the whole, so a small budget waits for the final layout.
  width_ =
      limits.width != 0 ? limits.width : std::max<std::int64_t>(budget_->width().amount, 1 << 18);
  // Synthesis can take many steps that make no node.
  steps_ = limits.steps.AtMost(kStepsPerNode * nodes);
  overflow_ = Overflow::kNone;
  collect_above_ = std::min<std::size_t>(tuning.garbage_nodes, allowance_ / 2);
  crowded_ = false;
  nodes_.assign(
      {{kSinkLevel, NodeId::kFalse, NodeId::kFalse}, {kSinkLevel, NodeId::kTrue, NodeId::kTrue}});
  tables_.assign(level_count, {});
  slots_.clear();
  computed_.assign(kFewestComputed, {});
  frames_.clear();
}

NodeId Obdd::Fail(Overflow overflow) {
  if (overflow_ == Overflow::kNone) overflow_ = overflow;
  return NodeId::kFalse;
}

/// The newest node has no parent yet, so no node need be read to look for one.
NodeId& Obdd::SlotFor(const UniqueTable& table, NodeId low, NodeId high) {
  const bool may_exist = Index(std::max(low, high)) + 1 < nodes_.size();
  for (std::size_t at = HashPair(low, high);; ++at) {
    NodeId& slot = slots_[table.first + (at & (table.capacity - 1))];
    if (slot == NodeId::kFalse ||
        (may_exist && (*this)[slot].low == low && (*this)[slot].high == high))
      return slot;
  }
}

/// For nodes that their tables are known to lack, so that no other node need be read. Each is
/// fetched well ahead, and then its slot.
void Obdd::Enter(std::span<const NodeId> nodes) {
  constexpr std::size_t kAhead = 8;
  const auto slot_of = [&](NodeId node, std::size_t tries) -> NodeId& {
    const auto [level, low, high] = (*this)[node];
    const UniqueTable& table = tables_[level];
    return slots_[table.first + ((HashPair(low, high) + tries) & (table.capacity - 1))];
  };
  for (std::size_t i = 0; i < nodes.size(); ++i) {
    if (i + (2 * kAhead) < nodes.size()) {
      __builtin_prefetch(&(*this)[nodes[i + (2 * kAhead)]]);
      __builtin_prefetch(&slot_of(nodes[i + kAhead], 0));
    }
    std::size_t tries = 0;
    while (slot_of(nodes[i], tries) != NodeId::kFalse) ++tries;
    slot_of(nodes[i], tries) = nodes[i];
  }
}

void Obdd::Grow(UniqueTable& table) {
  // The count includes garbage, so only a collection can tell that the level is too wide.
  if (table.count >= 4 * width_) Fail(Overflow::kWidth);
  // Each array may yet double, and is then there twice for a moment.
  const std::size_t bytes = BytesOf(nodes_, tables_, slots_, computed_);
  if (budget_->memory().amount != 0 && std::cmp_greater(3 * bytes, budget_->memory().amount))
    Fail(Overflow::kMemory);
  crowded_ = crowded_ || table.count >= 2 * width_;

  const UniqueTable old = table;
  table.first = slots_.size();
  table.capacity = std::max(8U, 2 * old.capacity);
  slots_.resize(table.first + table.capacity);
  memory_.Cover(bytes);
  const std::span old_slots = std::span(slots_).subspan(old.first, old.capacity);
  Enter({old_slots.begin(), std::ranges::remove(old_slots, NodeId::kFalse).begin()});
}

NodeId Obdd::MakeNode(std::uint32_t level, NodeId low, NodeId high) {
  if (low == high) return low;
  UniqueTable& table = tables_[level];
  if (2 * table.count >= table.capacity) Grow(table);
  NodeId& slot = SlotFor(table, low, high);
  if (slot == NodeId::kFalse) {
    if (nodes_.size() >= allowance_ + 2) return Fail(Overflow::kNodes);
    slot = NodeId{static_cast<std::uint32_t>(nodes_.size())};
    nodes_.push_back({level, low, high});
    ++table.count;
  }
  return slot;
}

Obdd::Computed& Obdd::ComputedFor(NodeId a, NodeId b) {
  return computed_[HashPair(a, b) & (computed_.size() - 1)];
}

bool Obdd::Known(Operation operation, NodeId& a, NodeId& b, NodeId& result) {
  if (a > b) std::swap(a, b);
  if (IsSink(a) || a == b) {
    result = a == Absorbing(operation) ? a : b;
    return true;
  }
  const Computed& entry = ComputedFor(a, b);
  result = entry.result;
  return entry.a == a && entry.b == b && entry.operation == operation;
}

/// The cache of results grows to fit the largest single synthesis, and no further.
void Obdd::CountStep(std::size_t steps_in_call) {
  Tick(8);
  if (steps_in_call % 16 == 1 && steps_.is_spent()) Fail(Overflow::kSteps);
  if (2 * steps_in_call <= computed_.size() || computed_.size() >= kMostComputed) return;
  const std::vector<Computed> old =
      std::exchange(computed_, std::vector<Computed>(2 * computed_.size()));
  for (const Computed& entry : old) ComputedFor(entry.a, entry.b) = entry;
}

NodeId Obdd::Apply(Operation operation, NodeId a, NodeId b) {
  const auto branch = [&](NodeId node, std::uint32_t level, bool high) {
    const Node& parts = (*this)[node];
    return parts.level != level ? node : (high ? parts.high : parts.low);
  };
  NodeId result{};
  frames_.clear();
  for (std::size_t steps = 0;;) {
    while (!Known(operation, a, b, result)) {
      CountStep(++steps);
      if (overflow_ != Overflow::kNone) return NodeId::kFalse;
      const std::uint32_t level = std::min((*this)[a].level, (*this)[b].level);
      frames_.push_back({a, b, {}, level, false});
      const auto [first, second] = std::minmax({branch(a, level, true), branch(b, level, true)});
      __builtin_prefetch(&ComputedFor(first, second));
      __builtin_prefetch(&(*this)[second]);
      a = branch(a, level, false);
      b = branch(b, level, false);
    }
    for (; !frames_.empty() && frames_.back().has_low; frames_.pop_back()) {
      const Frame& frame = frames_.back();
      result = MakeNode(frame.level, frame.low, result);
      ComputedFor(frame.a, frame.b) = {frame.a, frame.b, result, operation};
    }
    if (frames_.empty()) return result;
    Frame& frame = frames_.back();
    frame.low = result;
    frame.has_low = true;
    a = branch(frame.a, frame.level, true);
    b = branch(frame.b, frame.level, true);
  }
}

NodeId Obdd::Fold(Operation operation, std::span<NodeId> operands, unsigned depth) {
  if (operands.size() == 2) return Apply(operation, operands[0], operands[1]);
  const auto level_of = [&](NodeId node) { return (*this)[node].level; };
  boost::sort::pdqsort(operands.begin(), operands.end(), [&](NodeId a, NodeId b) {
    return level_of(a) != level_of(b) ? level_of(a) > level_of(b) : a < b;
  });
  NodeId result = Neutral(operation);
  for (std::size_t begin = 0, end = 1; begin < operands.size() && result != Absorbing(operation);
       begin = end++) {
    while (end < operands.size() && level_of(operands[end]) == level_of(operands[begin])) ++end;
    result =
        Apply(operation, FoldLevel(operation, operands.subspan(begin, end - begin), depth), result);
  }
  return result;
}

/// An Apply that runs out of steps has remembered only what it had finished.
std::optional<NodeId> Obdd::FoldWithin(Operation operation, std::span<NodeId> operands,
                                       double steps) {
  const StepBudget all = std::exchange(steps_, steps_.AtMost(steps));
  const NodeId result = Fold(operation, operands);
  steps_ = all;
  if (overflow_ != Overflow::kSteps || all.is_spent()) return result;
  overflow_ = Overflow::kNone;
  return std::nullopt;
}

/// Operands that start on one level, as the terms of `R(x), S(x, y)` do for one x, are split on it
/// together. One by one they would cost the square of their number.
NodeId Obdd::FoldLevel(Operation operation, std::span<NodeId> operands, unsigned depth) {
  constexpr unsigned kDeepestFold = 64;
  const std::uint32_t level = (*this)[operands[0]].level;
  const bool splits = operands.size() > 2 && level != kSinkLevel && depth < kDeepestFold;
  std::vector<NodeId> lows;
  std::vector<NodeId> highs;
  NodeId others = Neutral(operation);
  for (const NodeId operand : operands) {
    const Node node = (*this)[operand];
    if (splits && (IsSink(node.low) || IsSink(node.high))) {
      if (node.low != Neutral(operation)) lows.push_back(node.low);
      if (node.high != Neutral(operation)) highs.push_back(node.high);
    } else {
      others = Apply(operation, operand, others);
    }
  }
  if (!splits) return others;
  const NodeId low = Fold(operation, lows, depth + 1);
  return Apply(operation, MakeNode(level, low, Fold(operation, highs, depth + 1)), others);
}

std::uint32_t Obdd::WidestLevel() const {
  return tables_.empty() ? 0 : std::ranges::max(tables_, {}, &UniqueTable::count).count;
}

NodeId Obdd::Collect(NodeId root) {
  // Marks from the parents down, with kTrue, then renumbers from the children up.
  std::vector<NodeId> renumbered(nodes_.size());
  renumbered[Index(root)] = NodeId::kTrue;
  for (UniqueTable& table : tables_) table = {};
  for (std::size_t i = nodes_.size(); i-- > 2;) {
    if (renumbered[i] == NodeId::kFalse) continue;
    Tick();
    renumbered[Index(nodes_[i].low)] = renumbered[Index(nodes_[i].high)] = NodeId::kTrue;
    ++tables_[nodes_[i].level].count;
  }
  std::size_t slot_count = 0;
  for (UniqueTable& table : tables_) {
    if (table.count > width_) return Fail(Overflow::kWidth);
    if (table.count > 0) table = {slot_count, std::bit_ceil(2 * table.count), table.count};
    slot_count += table.capacity;
  }
  slots_.assign(slot_count, NodeId::kFalse);

  renumbered[0] = NodeId::kFalse;
  renumbered[1] = NodeId::kTrue;
  std::uint32_t kept = 2;
  for (std::size_t i = 2; i < nodes_.size(); ++i) {
    if (renumbered[i] == NodeId::kFalse) continue;
    Tick();
    const Node node{nodes_[i].level, renumbered[Index(nodes_[i].low)],
                    renumbered[Index(nodes_[i].high)]};
    nodes_[kept] = node;
    renumbered[i] = NodeId{kept++};
  }
  nodes_.resize(kept);
  root = renumbered[Index(root)];
  std::erase_if(renumbered, IsSink);
  Enter(renumbered);
  std::ranges::fill(computed_, Computed{});
  crowded_ = false;
  // Near the allowance, collect while there is still room, but not so often that nothing else runs.
  const std::size_t usual = std::max(tuning.garbage_nodes, 2 * (nodes_.size() + tables_.size()));
  collect_above_ =
      std::min<std::size_t>(usual, std::max((kept + allowance_) / 2, kept + (allowance_ / 8)));
  return root;
}

}  // namespace mvdb
