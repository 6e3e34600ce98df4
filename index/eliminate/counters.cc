#include "index/eliminate/counters.h"

#include <algorithm>
#include <array>
#include <numeric>
#include <utility>

#include "base/running/work.h"

namespace mvdb {
namespace {

class Expander {
 public:
  Expander(FactorGraph& graph, std::span<const Counter> counters, const Buckets& buckets)
      : graph_(&graph),
        counters_(counters),
        buckets_(&buckets),
        first_counter_(static_cast<Vertex>(graph.sizes.size())),
        times_(first_counter_) {
    std::vector<std::uint32_t> indexes(buckets.order.size());
    for (std::uint32_t index = 0; index < indexes.size(); ++index)
      indexes[buckets.order[index]] = index;
    inputs_ = Lists<Bit>::Gather(indexes.size(), [&](auto add) {
      for (std::uint32_t counter = 0; counter < counters.size(); ++counter) {
        for (const ValueTest test : counters[counter].tests)
          add(std::min(indexes[test.vertex], indexes[first_counter_ + counter]),
              Bit{counter, test});
      }
    });
  }

  VertexOrder Expand(CounterShape shape) {
    shape == CounterShape::kTree ? FollowTree() : FollowLine();
    VertexOrder order(times_.size());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::stable_sort(order, {}, [&](Vertex vertex) { return times_[vertex]; });
    return order;
  }

 private:
  /// What some of a counter's tests come to.
  struct Bit {
    std::uint32_t counter = 0;
    ValueTest test;
  };
  /// By counter, ascending.
  using Bits = std::vector<Bit>;

  void FollowTree() {
    std::vector<std::vector<Bits>> arrived(inputs_.size());
    for (const std::uint32_t bucket : PostOrderOf(buckets_->parents)) {
      std::vector<Bits> branches = std::move(arrived[bucket]);
      // Pairwise, so that a wide gate over independent parts is a shallow tree.
      for (std::size_t step = 1; step < branches.size(); step *= 2) {
        for (std::size_t i = 0; i + step < branches.size(); i += 2 * step) {
          for (const Bit& bit : branches[i + step]) Take(branches[i], bit);
        }
      }
      Bits bits = branches.empty() ? Bits() : std::move(branches[0]);
      for (const Bit& bit : inputs_[bucket]) Take(bits, bit);
      const Vertex vertex = buckets_->order[bucket];
      if (vertex >= first_counter_) {
        const auto own = std::ranges::find(bits, vertex - first_counter_, &Bit::counter);
        Finish(*own);
        bits.erase(own);
      } else {
        for (Bit& bit : bits) Detach(bit.test, vertex);
        Use(vertex);
      }
      if (!bits.empty()) arrived[buckets_->parents[bucket]].push_back(std::move(bits));
    }
  }

  void FollowLine() {
    std::vector<ValueTest> so_far(counters_.size());
    for (const std::uint32_t bucket : PostOrderOf(buckets_->parents)) {
      const Vertex vertex = buckets_->order[bucket];
      for (const auto& [counter, test] : inputs_[bucket]) {
        so_far[counter] =
            so_far[counter].vertex == kNoVertex ? test : Combine(counter, so_far[counter], test);
        Detach(so_far[counter], vertex);
      }
      vertex >= first_counter_ ? Finish({vertex - first_counter_, so_far[vertex - first_counter_]})
                               : Use(vertex);
    }
  }

  /// A vertex is summed out after its last use.
  void Use(Vertex vertex) { times_[vertex] = ++clock_; }

  Vertex NewBit() {
    times_.push_back(0);
    return graph_->AddVertex(2);
  }

  void Take(Bits& bits, const Bit& bit) {
    const auto index = std::ranges::lower_bound(bits, bit.counter, {}, &Bit::counter);
    if (index != bits.end() && index->counter == bit.counter) {
      index->test = Combine(bit.counter, index->test, bit.test);
    } else {
      bits.insert(index, bit);
    }
  }

  void AddCopy(ValueTest test, Vertex copy) {
    const std::span<Scaled> entries = graph_->AddPotential(std::array{test.vertex, copy});
    for (std::uint32_t value = 0; value < graph_->sizes[test.vertex]; ++value) {
      entries[(2 * value) + (test.Holds(value) ? 1 : 0)] = Scaled::One();
    }
    Use(test.vertex);
  }

  /// A test of a vertex with many values becomes a bit, so that the vertex need not be carried on.
  void Detach(ValueTest& test, Vertex vertex) {
    if (test.vertex != vertex || graph_->sizes[vertex] <= 2) return;
    const Vertex copy = NewBit();
    AddCopy(test, copy);
    test = {copy};
  }

  ValueTest Combine(std::uint32_t counter, ValueTest a, ValueTest b) {
    if (graph_->sizes[b.vertex] > 2) Detach(a, a.vertex);
    if (a.vertex == b.vertex) {
      const Vertex copy = NewBit();
      AddCopy(std::exchange(a, {copy}), copy);
    }
    const bool is_all = counters_[counter].kind == Counter::Kind::kAll;
    const Vertex out = NewBit();
    auto entry = graph_->AddPotential(std::array{a.vertex, b.vertex, out}).begin();
    for (std::uint32_t i = 0; i < graph_->sizes[a.vertex]; ++i) {
      for (std::uint32_t j = 0; j < graph_->sizes[b.vertex]; ++j, entry += 2) {
        const bool both = a.Holds(i) && b.Holds(j);
        if (is_all || !both)
          entry[(is_all ? both : a.Holds(i) || b.Holds(j)) ? 1 : 0] = Scaled::One();
      }
    }
    Tick(16);
    Use(a.vertex);
    Use(b.vertex);
    return {out};
  }

  void Finish(const Bit& bit) {
    const Counter& counter = counters_[bit.counter];
    const ValueTest test = bit.test;
    Use(test.vertex);
    if (counter.output.vertex == kNoVertex) {
      const std::span<Scaled> entries = graph_->AddPotential(std::array{test.vertex});
      for (std::uint32_t value = 0; value < entries.size(); ++value)
        entries[value] = test.Holds(value) ? counter.if_set : counter.if_clear;
      return;
    }
    auto entry = graph_->AddPotential(std::array{test.vertex, counter.output.vertex}).begin();
    for (std::uint32_t i = 0; i < graph_->sizes[test.vertex]; ++i) {
      for (std::uint32_t j = 0; j < graph_->sizes[counter.output.vertex]; ++j, ++entry) {
        if (test.Holds(i) == counter.output.Holds(j)) *entry = Scaled::One();
      }
    }
    Use(counter.output.vertex);
  }

  FactorGraph* graph_;
  std::span<const Counter> counters_;
  const Buckets* buckets_;
  Vertex first_counter_;
  /// By bucket: the tests that join their counters there.
  Lists<Bit> inputs_;
  std::vector<std::uint32_t> times_;
  std::uint32_t clock_ = 0;
};

}  // namespace

Hypergraph WithCounters(const Hypergraph& graph, std::span<const Counter> counters) {
  Hypergraph whole = graph;
  for (const Counter& counter : counters) {
    const Vertex own = whole.AddVertex(2);
    for (const ValueTest test : counter.tests) whole.AddScope(std::array{test.vertex, own});
    if (counter.output.vertex != kNoVertex) whole.AddScope(std::array{counter.output.vertex, own});
  }
  return whole;
}

VertexOrder ExpandCounters(FactorGraph& graph, std::span<const Counter> counters,
                           const Buckets& buckets, CounterShape shape) {
  return Expander(graph, counters, buckets).Expand(shape);
}

}  // namespace mvdb
