#include "base/graphs/min_fill.h"

#include <algorithm>
#include <boost/unordered/unordered_flat_set.hpp>
#include <queue>

#include "base/running/work.h"

namespace mvdb {
namespace {

/// A matrix of edges for this many vertices takes 2 MiB.
constexpr std::size_t kMostVerticesInMatrix = 4096;

/// A bit for each pair of vertices if they are few, and otherwise a hash table.
class EdgeSet {
 public:
  explicit EdgeSet(const Hypergraph& graph) : count_(graph.sizes.size()) {
    count_ <= kMostVerticesInMatrix ? bits_.resize((count_ * count_ / 64) + 1)
                                    : hashed_.reserve(graph.scopes.size());
  }

  bool Has(Vertex a, Vertex b) const {
    if (bits_.empty()) return hashed_.contains(KeyOf(std::min(a, b), std::max(a, b)));
    return ((bits_[KeyOf(a, b) / 64] >> (KeyOf(a, b) % 64)) & 1) != 0;
  }
  void Add(Vertex a, Vertex b) {
    if (bits_.empty()) return void(hashed_.insert(KeyOf(std::min(a, b), std::max(a, b))));
    for (const std::uint64_t key : {KeyOf(a, b), KeyOf(b, a)})
      bits_[key / 64] |= 1ULL << (key % 64);
  }
  /// What one lookup costs.
  std::size_t steps() const { return bits_.empty() ? 4 : 1; }

 private:
  std::uint64_t KeyOf(Vertex a, Vertex b) const { return (a * count_) + b; }

  std::uint64_t count_;
  std::vector<std::uint64_t> bits_;
  boost::unordered_flat_set<std::uint64_t> hashed_;
};

class Eliminator {
 public:
  Eliminator(const Hypergraph& graph, const MinFillOptions& options, Random& random)
      : graph_(&graph),
        options_(&options),
        random_(&random),
        edges_(graph),
        states_(graph.sizes.size()) {
    for (Vertex vertex = 0; vertex < states_.size(); ++vertex) {
      states_[vertex].weight = options.weighted ? graph.sizes[vertex] : 1;
      Touch(vertex);
    }
    for (std::size_t scope = 0; scope < graph.scopes.size(); ++scope) Connect(graph.scopes[scope]);
  }

  std::optional<CostedOrder> Order() {
    for (const Vertex vertex : options_->prefix) {
      if (!Take(vertex)) return std::nullopt;
    }
    while (result_.order.size() < std::min<std::size_t>(states_.size(), options_->first_pinned)) {
      if (!Take(Next())) return std::nullopt;
    }
    return std::move(result_);
  }

 private:
  struct State {
    /// Those that have gone are dropped whenever the list is read.
    std::vector<Vertex> neighbours;
    /// Whole numbers: its own weight, its neighbours', and that of the pairs of them without an
    /// edge.
    double weight = 1;
    double around = 0;
    double fill = 0;
    std::uint32_t version = 0;
    bool is_gone = false;
    bool is_touched = false;
    bool is_stale = false;
  };
  struct Entry {
    double score;
    Vertex vertex;
    std::uint32_t version;
    bool operator<(const Entry& other) const {
      return std::tie(score, vertex) > std::tie(other.score, other.vertex);
    }
  };

  std::vector<Vertex>& NeighboursOf(Vertex vertex) {
    std::erase_if(states_[vertex].neighbours, [&](Vertex other) { return states_[other].is_gone; });
    return states_[vertex].neighbours;
  }

  void Touch(Vertex vertex) {
    if (vertex < options_->first_pinned && !std::exchange(states_[vertex].is_touched, true))
      touched_.push_back(vertex);
  }

  void Connect(std::span<const Vertex> vertices) {
    Tick(edges_.steps() * (1 + (vertices.size() * vertices.size() / 2)));
    for (std::size_t i = 0; i < vertices.size(); ++i) {
      for (const Vertex other : vertices.first(i)) {
        if (!edges_.Has(vertices[i], other)) AddEdge(vertices[i], other);
      }
    }
  }

  void AddEdge(Vertex a, Vertex b) {
    if (states_[a].around > states_[b].around) std::swap(a, b);
    State& one = states_[a];
    State& other = states_[b];
    double common = 0;
    Tick(edges_.steps() * (4 + one.neighbours.size()));
    for (const Vertex third : NeighboursOf(a)) {
      if (!edges_.Has(b, third)) continue;
      common += states_[third].weight;
      states_[third].fill -= one.weight * other.weight;
      Touch(third);
    }
    one.fill += other.weight * (one.around - common);
    other.fill += one.weight * (other.around - common);
    one.around += other.weight;
    other.around += one.weight;
    one.neighbours.push_back(b);
    other.neighbours.push_back(a);
    edges_.Add(a, b);
  }

  bool Take(Vertex vertex) {
    State& state = states_[vertex];
    const std::vector<Vertex> neighbours = NeighboursOf(vertex);
    Tick(16);
    result_.entries += graph_->sizes[vertex] * graph_->EntriesOf(neighbours);
    if (result_.entries > options_->cap || options_->steps.is_spent()) return false;
    result_.order.push_back(vertex);
    if (state.fill > 0) Connect(neighbours);
    state.is_gone = true;
    state.neighbours = {};
    for (const Vertex neighbour : neighbours) {
      State& other = states_[neighbour];
      other.around -= state.weight;
      other.fill -= state.weight * (other.around - (state.around - other.weight));
      Touch(neighbour);
    }
    return true;
  }

  /// A vertex without fill costs nothing that could be avoided, so it never enters the heap.
  Vertex Next() {
    while (next_touched_ < touched_.size()) {
      const Vertex vertex = touched_[next_touched_++];
      State& state = states_[vertex];
      state.is_touched = false;
      if (state.is_gone) continue;
      if (state.fill <= 0) return vertex;
      if (!std::exchange(state.is_stale, true)) stale_.push_back(vertex);
    }
    touched_.clear();
    next_touched_ = 0;
    for (const Vertex vertex : stale_) {
      State& state = states_[vertex];
      state.is_stale = false;
      Tick(8);
      const double noise = options_->noise == 0 ? 1 : 1 + (options_->noise * random_->Uniform());
      if (!state.is_gone)
        heap_.push({(state.fill * noise) + (state.around / 1024), vertex, ++state.version});
    }
    stale_.clear();
    while (states_[heap_.top().vertex].is_gone ||
           states_[heap_.top().vertex].version != heap_.top().version)
      heap_.pop();
    return heap_.top().vertex;
  }

  const Hypergraph* graph_;
  const MinFillOptions* options_;
  Random* random_;
  EdgeSet edges_;
  std::vector<State> states_;
  std::vector<Vertex> touched_;
  std::size_t next_touched_ = 0;
  /// Those whose entry in the heap is out of date.
  std::vector<Vertex> stale_;
  std::priority_queue<Entry> heap_;
  CostedOrder result_;
};

}  // namespace

std::optional<CostedOrder> MinFill(const Hypergraph& graph, const MinFillOptions& options,
                                   Random& random) {
  return Eliminator(graph, options, random).Order();
}

}  // namespace mvdb
