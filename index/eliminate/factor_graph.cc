#include "index/eliminate/factor_graph.h"

#include <algorithm>
#include <limits>

#include "base/running/work.h"
#include "mvdb/error.h"

namespace mvdb {
namespace {

/// Arc consistency, over the potentials that have a zero.
class Pruner {
 public:
  explicit Pruner(const FactorGraph& graph) : graph_(&graph), is_queued_(graph.scopes.size()) {
    for (std::uint32_t potential = 0; potential < graph.scopes.size(); ++potential) {
      Tick();
      if (std::ranges::any_of(graph.potentials[potential], &Scaled::is_zero)) Enqueue(potential);
    }
  }

  Pruning Find() {
    const bool has_fixed_vertex = std::ranges::any_of(
        graph_->scopes.items, [&](Vertex vertex) { return graph_->sizes[vertex] == 1; });
    if (queue_.empty() && !has_fixed_vertex) return {};
    for (const std::uint32_t size : graph_->sizes) {
      values_.items.resize(values_.items.size() + size);
      values_.Close();
    }
    const auto readers = Lists<std::uint32_t>::Gather(graph_->sizes.size(), [&](auto add) {
      for (const std::uint32_t potential : queue_) {
        for (const Vertex vertex : graph_->scopes[potential]) add(vertex, potential);
      }
    });
    for (std::size_t next = 0; next < queue_.size(); ++next) {
      if (!Revise(queue_[next], readers)) return {true};
    }
    if (!has_removed_ && !has_fixed_vertex) return {};
    for (Vertex vertex = 0; vertex < values_.size(); ++vertex) {
      std::uint32_t count = 0;
      for (std::uint32_t value = 0; value < graph_->sizes[vertex]; ++value) {
        if (At(vertex, value) != ValueTest::kNever) At(vertex, value) = count++;
      }
    }
    return {false, std::move(values_)};
  }

 private:
  std::uint32_t& At(Vertex vertex, std::uint32_t value) {
    return values_.items[values_.BeginOf(vertex) + value];
  }

  void Enqueue(std::uint32_t potential) {
    if (!is_queued_[potential]) queue_.push_back(potential);
    is_queued_[potential] = true;
  }

  /// Marks the values that some live entry supports with a new stamp, and removes the rest.
  bool Revise(std::uint32_t potential, const Lists<std::uint32_t>& readers) {
    const std::span<const Vertex> scope = graph_->scopes[potential];
    digits_.assign(scope.size(), 0);
    ++stamp_;
    bool has_entry = false;
    Tick(graph_->potentials[potential].size());
    for (const Scaled entry : graph_->potentials[potential]) {
      bool is_live = !entry.is_zero();
      for (std::size_t i = 0; is_live && i < scope.size(); ++i)
        is_live = At(scope[i], digits_[i]) != ValueTest::kNever;
      for (std::size_t i = 0; is_live && i < scope.size(); ++i) At(scope[i], digits_[i]) = stamp_;
      has_entry = has_entry || is_live;
      Advance(digits_, scope, graph_->sizes);
    }
    for (const Vertex vertex : scope) {
      bool shrank = false;
      for (std::uint32_t value = 0; value < graph_->sizes[vertex]; ++value) {
        if (At(vertex, value) == stamp_ || At(vertex, value) == ValueTest::kNever) continue;
        At(vertex, value) = ValueTest::kNever;
        shrank = has_removed_ = true;
      }
      if (!shrank) continue;
      for (const std::uint32_t reader : readers[vertex]) Enqueue(reader);
    }
    is_queued_[potential] = false;
    return has_entry;
  }

  const FactorGraph* graph_;
  std::vector<std::uint32_t> queue_;
  std::vector<bool> is_queued_;
  Lists<std::uint32_t> values_;
  std::vector<std::uint32_t> digits_;
  std::uint32_t stamp_ = 0;
  bool has_removed_ = false;
};

}  // namespace

std::span<Scaled> FactorGraph::AddPotential(std::span<const Vertex> scope, Scaled fill) {
  const double end = static_cast<double>(potentials.items.size()) + EntriesOf(scope);
  if (end > std::numeric_limits<std::uint32_t>::max())
    throw Error(ErrorCode::kLimit, "its tables have more than 2^32 entries");
  Tick(static_cast<std::size_t>(EntriesOf(scope)));
  AddScope(scope);
  potentials.items.resize(static_cast<std::size_t>(end), fill);
  potentials.Close();
  return EntriesAt(potentials.size() - 1);
}

Pruning Prune(FactorGraph& graph) {
  Pruning pruning = Pruner(graph).Find();
  if (pruning.new_values.size() == 0) return pruning;
  FactorGraph pruned;
  for (Vertex vertex = 0; vertex < graph.sizes.size(); ++vertex) {
    pruned.AddVertex(graph.sizes[vertex] - static_cast<std::uint32_t>(std::ranges::count(
                                               pruning.new_values[vertex], ValueTest::kNever)));
  }
  std::vector<Vertex> kept;
  std::vector<std::uint32_t> digits;
  for (std::size_t potential = 0; potential < graph.scopes.size(); ++potential) {
    const std::span<const Vertex> scope = graph.scopes[potential];
    kept.clear();
    std::ranges::copy_if(scope, std::back_inserter(kept),
                         [&](Vertex vertex) { return pruned.sizes[vertex] > 1; });
    auto out = pruned.AddPotential(kept).begin();
    digits.assign(scope.size(), 0);
    for (const Scaled entry : graph.potentials[potential]) {
      bool is_live = true;
      for (std::size_t i = 0; is_live && i < scope.size(); ++i)
        is_live = pruning.new_values[scope[i]][digits[i]] != ValueTest::kNever;
      if (is_live) *out++ = entry;
      Advance(digits, scope, graph.sizes);
    }
  }
  graph = std::move(pruned);
  return pruning;
}

}  // namespace mvdb
