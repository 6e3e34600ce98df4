#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "base/lineage.h"
#include "index/obdd/obdd.h"
#include "index/stored/diagram.h"

namespace mvdb {

/// Walks down an OBDD a level at a time. The frontier is every node at which a path can wait on
/// reaching a level: those on it, and those below it whose incoming edge jumps over it.
class Frontier {
 public:
  /// With `keep_true`, the true sink waits in the frontier like any node.
  void Start(const Obdd& obdd, NodeId root, bool keep_true) {
    obdd_ = &obdd;
    keep_true_ = keep_true;
    indexes_.assign(obdd.size(), kUnplaced);
    nodes_.assign(1, root);
  }

  std::span<const NodeId> nodes() const { return nodes_; }

  /// Moves past `level`, and returns the branches of each node that was in the frontier. `redirect`
  /// may replace a child by one of its descendants. The result lasts until the next call.
  template <typename Redirect>
  std::span<const Branches> Advance(std::uint32_t level, Redirect redirect) {
    previous_.swap(nodes_);
    nodes_.clear();
    branches_.clear();
    for (const NodeId id : previous_) {
      const Obdd::Node& node = (*obdd_)[id];
      const bool tests = node.level == level;
      const std::uint32_t low = Place(tests ? redirect(node.low) : id);
      branches_.push_back({low, tests ? Place(redirect(node.high)) : low});
    }
    for (const NodeId id : nodes_) indexes_[Index(id)] = kUnplaced;
    return branches_;
  }

  std::span<const Branches> Advance(std::uint32_t level) {
    return Advance(level, [](NodeId node) { return node; });
  }

  /// The frontier before the last Advance.
  std::span<const NodeId> previous() const { return previous_; }

 private:
  static constexpr std::uint32_t kUnplaced = ~std::uint32_t{0};

  std::uint32_t Place(NodeId node) {
    if (node == NodeId::kFalse) return Branches::kFalse;
    if (node == NodeId::kTrue && !keep_true_) return Branches::kTrue;
    std::uint32_t& index = indexes_[Index(node)];
    if (index == kUnplaced) {
      index = static_cast<std::uint32_t>(nodes_.size());
      nodes_.push_back(node);
    }
    return index;
  }

  const Obdd* obdd_ = nullptr;
  bool keep_true_ = false;
  std::vector<std::uint32_t> indexes_;
  std::vector<NodeId> nodes_;
  std::vector<NodeId> previous_;
  std::vector<Branches> branches_;
};

}  // namespace mvdb
