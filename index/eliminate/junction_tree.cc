#include "index/eliminate/junction_tree.h"

#include <algorithm>

#include "base/running/work.h"
#include "config/tuning.h"

namespace mvdb {
namespace {

/// A step with more inputs joins some first.
constexpr std::size_t kMostInputs = 4;

class TreeMaker {
 public:
  TreeMaker(const Hypergraph& graph, const Buckets& buckets)
      : graph_(&graph), indexes_(graph.sizes.size()) {
    tree_.potential_count = static_cast<std::uint32_t>(graph.scopes.size());
    const auto count = static_cast<std::uint32_t>(indexes_.size());
    for (std::uint32_t index = 0; index < count; ++index) indexes_[buckets.order[index]] = index;
    // In post-order, the messages that wait for a bucket are on top of a stack.
    std::vector<std::pair<std::uint32_t, std::uint32_t>> waiting;
    for (const std::uint32_t bucket : PostOrderOf(buckets.parents)) {
      inputs_.assign(buckets.scopes[bucket].begin(), buckets.scopes[bucket].end());
      for (; !waiting.empty() && waiting.back().first == bucket; waiting.pop_back())
        inputs_.push_back(waiting.back().second);
      const Vertex vertex = buckets.order[bucket];
      JoinInputs(graph.sizes[vertex] * graph.EntriesOf(buckets.separators[bucket]));
      waiting.emplace_back(buckets.parents[bucket],
                           AddStep(vertex, buckets.separators[bucket], inputs_));
    }
    inputs_.clear();
    for (const auto& [parent, message] : waiting) inputs_.push_back(message);
    for (std::uint32_t potential = 0; potential < tree_.potential_count; ++potential) {
      if (graph.scopes[potential].empty()) inputs_.push_back(potential);
    }
    JoinInputs(1);
    AddStep(kNoVertex, {}, inputs_);
  }

  JunctionTree Take() { return std::move(tree_); }

 private:
  std::span<const Vertex> ScopeOf(std::uint32_t input) const {
    return input < tree_.potential_count ? graph_->scopes[input]
                                         : tree_.separators[input - tree_.potential_count];
  }

  /// Returns its message as an input.
  std::uint32_t AddStep(Vertex vertex, std::span<const Vertex> separator,
                        std::span<const std::uint32_t> inputs) {
    Tick(8);
    const double message = graph_->EntriesOf(separator);
    tree_.entries += message * (vertex == kNoVertex ? 1 : graph_->sizes[vertex]) *
                     std::max(1.0, static_cast<double>(inputs.size()) / kMostInputs);
    tree_.message_entries += message;
    tree_.width = std::max(tree_.width, message);
    tree_.vertices.push_back(vertex);
    tree_.separators.items.insert(tree_.separators.items.end(), separator.begin(), separator.end());
    tree_.separators.Close();
    tree_.inputs.items.insert(tree_.inputs.items.end(), inputs.begin(), inputs.end());
    tree_.inputs.Close();
    return tree_.potential_count + tree_.size() - 1;
  }

  /// Joins runs of inputs whose scopes together stay well below the bucket's, round after round.
  void JoinInputs(double bucket_entries) {
    const bool is_large = bucket_entries > tuning.row_entries;
    const double most = std::max(bucket_entries / 8, is_large ? 0 : bucket_entries);
    for (std::size_t before = 0;
         inputs_.size() > (is_large ? 2 : kMostInputs) && inputs_.size() != before;) {
      before = inputs_.size();
      std::ranges::stable_sort(inputs_, [&](std::uint32_t a, std::uint32_t b) {
        return ScopeOf(a).size() != ScopeOf(b).size()
                   ? ScopeOf(a).size() < ScopeOf(b).size()
                   : std::ranges::lexicographical_compare(ScopeOf(a), ScopeOf(b));
      });
      std::size_t kept = 0;
      for (std::size_t begin = 0, end = 0; begin < before; begin = end) {
        for (joined_.clear();
             end < before && end - begin < kMostInputs && Widen(ScopeOf(inputs_[end]), most);)
          ++end;
        end = std::max(end, begin + 1);
        std::ranges::sort(joined_, {}, [&](Vertex vertex) { return indexes_[vertex]; });
        inputs_[kept++] =
            end - begin == 1
                ? inputs_[begin]
                : AddStep(kNoVertex, joined_, std::span(inputs_).subspan(begin, end - begin));
      }
      inputs_.resize(kept);
    }
  }

  /// Adds to `joined_`, unless that would give it more than `most` entries.
  bool Widen(std::span<const Vertex> scope, double most) {
    const std::size_t size = joined_.size();
    Tick(1 + scope.size());
    for (const Vertex vertex : scope) {
      if (std::ranges::count(joined_, vertex) == 0) joined_.push_back(vertex);
    }
    if (graph_->EntriesOf(joined_) <= most) return true;
    joined_.resize(size);
    return false;
  }

  const Hypergraph* graph_;
  std::vector<std::uint32_t> indexes_;
  JunctionTree tree_;
  std::vector<std::uint32_t> inputs_;
  std::vector<Vertex> joined_;
};

}  // namespace

JunctionTree JunctionTree::Of(const Hypergraph& graph, const Buckets& buckets) {
  return TreeMaker(graph, buckets).Take();
}

}  // namespace mvdb
