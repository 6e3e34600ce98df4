#pragma once

#include <array>
#include <cstdint>
#include <memory>

namespace mvdb {

/// A map from 64-bit keys whose copies cost nothing. It is a trie over the digits of the key, from
/// the lowest, and an edit copies only those nodes on its path that another copy shares.
///
/// Copies may be read on any threads. While one is edited, the copy that it was made from must stay
/// alive, so that no node that another thread has seen can look unshared.
template <typename Mapped>
class PersistentMap {
 public:
  bool empty() const { return !root_; }

  /// Null if it is absent. A value stays where it is for as long as any copy has it.
  const Mapped* Find(std::uint64_t key) const {
    const Node* node = root_.get();
    for (std::uint64_t rest = key; node != nullptr && !node->is_leaf; rest /= kFanOut)
      node = static_cast<const Branch*>(node)->children[rest % kFanOut].get();
    const auto* leaf = static_cast<const Leaf*>(node);
    return leaf != nullptr && leaf->key == key ? &leaf->value : nullptr;
  }

  /// The value for editing. One that is absent starts as `Mapped{}`.
  Mapped& operator[](std::uint64_t key) {
    std::shared_ptr<Node>* link = &root_;
    for (std::uint64_t divisor = 1; *link; divisor *= kFanOut) {
      if ((*link)->is_leaf) {
        const std::uint64_t other = static_cast<const Leaf&>(**link).key;
        if (other == key) return Unshared<Leaf>(*link).value;
        auto branch = std::make_shared<Branch>();
        branch->children[other / divisor % kFanOut] = std::move(*link);
        *link = std::move(branch);
      }
      link = &Unshared<Branch>(*link).children[key / divisor % kFanOut];
    }
    *link = std::make_shared<Leaf>(Leaf{{true}, key});
    return static_cast<Leaf&>(**link).value;
  }

 private:
  static constexpr std::uint64_t kFanOut = 16;

  struct Node {
    bool is_leaf = false;
  };
  struct Branch : Node {
    std::array<std::shared_ptr<Node>, kFanOut> children;
  };
  struct Leaf : Node {
    std::uint64_t key = 0;
    Mapped value{};
  };

  template <typename Kind>
  static Kind& Unshared(std::shared_ptr<Node>& link) {
    if (link.use_count() > 1) link = std::make_shared<Kind>(static_cast<const Kind&>(*link));
    return static_cast<Kind&>(*link);
  }

  std::shared_ptr<Node> root_;
};

}  // namespace mvdb
