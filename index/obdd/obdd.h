#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "base/running/budget.h"

namespace mvdb {

enum class NodeId : std::uint32_t { kFalse = 0, kTrue = 1 };

constexpr bool IsSink(NodeId node) {
  return node <= NodeId::kTrue;
}

/// What a node of a finished diagram costs, with the garbage on the way to it and its layout.
inline constexpr double kStepsPerNode = 256;
inline constexpr double kBytesPerNode = 150;

/// The limit that a diagram has passed.
enum class Overflow : std::uint8_t { kNone, kSteps, kNodes, kWidth, kMemory };

/// Whether a finished diagram of this size would pass a limit of the budget.
Overflow OverflowOf(double nodes, double width, const Budget& budget);

/// Limits on one diagram, besides those of the budget.
struct ObddLimits {
  StepBudget steps;
  double nodes = std::numeric_limits<double>::infinity();
  /// About the most nodes on one level; 0 leaves that to the budget.
  std::int64_t width = 0;
};

/// Reduced ordered binary decision diagrams over numbered levels, sharing their nodes (Bryant,
/// 1986). For one thread.
///
/// BuDDy and CUDD do this job, but BuDDy has one global manager, both recurse once a level, and
/// neither can be reset in the microsecond that a DBLP partition takes. Here each level has its own
/// small unique table, so work on one stretch of a long diagram stays in the cache.
class Obdd {
 public:
  enum class Operation : std::uint8_t { kAnd, kOr };

  struct Node {
    std::uint32_t level;
    NodeId low;
    NodeId high;
  };

  explicit Obdd(Budget& budget) : budget_(&budget), memory_(budget) {}

  /// Forgets every node.
  void Reset(std::uint32_t level_count, const ObddLimits& limits);

  /// Once it is set, every operation returns at once, and no result means anything until Reset.
  Overflow overflow() const { return overflow_; }

  /// The sinks lie on a level below all others. Children have lower numbers than their parents.
  const Node& operator[](NodeId node) const { return nodes_[static_cast<std::uint32_t>(node)]; }
  std::size_t size() const { return nodes_.size(); }

  NodeId MakeNode(std::uint32_t level, NodeId low, NodeId high);

  /// Synthesis of two diagrams. When one lies wholly above the other, this only redirects the upper
  /// one's sink to the lower one's root, which is the paper's concatenation.
  NodeId Apply(Operation operation, NodeId a, NodeId b);

  /// Combines many diagrams from the bottom level up, so that each step rebuilds only the top of
  /// the result so far. Uses `operands` as scratch space.
  NodeId Fold(Operation operation, std::span<NodeId> operands, unsigned depth = 0);

  /// The same, unless it takes more than `steps`. That is no overflow.
  std::optional<NodeId> FoldWithin(Operation operation, std::span<NodeId> operands, double steps);

  /// The most nodes on one level, garbage included.
  std::uint32_t WidestLevel() const;

  /// Whether enough garbage may have piled up for Collect to pay.
  bool WantsCollection() const { return nodes_.size() > collect_above_ || crowded_; }

  /// Drops the nodes that `root` does not reach, and returns its new number.
  NodeId Collect(NodeId root);

 private:
  struct UniqueTable {
    std::size_t first = 0;  ///< In `slots_`.
    std::uint32_t capacity = 0;
    std::uint32_t count = 0;
  };
  struct Computed {
    NodeId a{};
    NodeId b{};
    NodeId result{};
    Operation operation{};
  };
  struct Frame {
    NodeId a;
    NodeId b;
    NodeId low;
    std::uint32_t level;
    bool has_low;
  };

  NodeId& SlotFor(const UniqueTable& table, NodeId low, NodeId high);
  void Enter(std::span<const NodeId> nodes);

  void Grow(UniqueTable& table);
  Computed& ComputedFor(NodeId a, NodeId b);
  bool Known(Operation operation, NodeId& a, NodeId& b, NodeId& result);
  NodeId Fail(Overflow overflow);
  void CountStep(std::size_t steps_in_call);
  NodeId FoldLevel(Operation operation, std::span<NodeId> operands, unsigned depth);

  Budget* budget_;
  Reservation memory_;
  std::uint64_t allowance_ = 0;
  std::int64_t width_ = 0;
  StepBudget steps_;
  Overflow overflow_ = Overflow::kNone;
  std::size_t collect_above_ = 0;
  bool crowded_ = false;
  std::vector<Node> nodes_;
  std::vector<UniqueTable> tables_;
  std::vector<NodeId> slots_;
  std::vector<Computed> computed_;
  std::vector<Frame> frames_;
};

}  // namespace mvdb
