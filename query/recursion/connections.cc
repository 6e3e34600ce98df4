#include "query/recursion/connections.h"

#include <algorithm>

#include "base/running/work.h"

namespace mvdb {
namespace {

/// When each of some vertices is reached from each other, through one part of the graph.
class Connections {
 public:
  /// The source is always among the vertices, and last. Nothing reaches it.
  explicit Connections(std::vector<Vertex> vertices = {LinearTerm::kSource})
      : vertices_(std::move(vertices)),
        ways_(vertices_.size() * vertices_.size(), Formula::False()) {}

  const std::vector<Vertex>& vertices() const { return vertices_; }
  Formula& Way(Vertex to, Vertex from) { return At(PlaceOf(to), PlaceOf(from)); }

  /// Over other vertices, which ascend: those that it lacks have no ways.
  Connections Over(std::vector<Vertex> vertices) const {
    Connections other(std::move(vertices));
    ForEachWay([&](Vertex to, Vertex from, Formula way) {
      if (other.Has(to) && other.Has(from)) other.Way(to, from) = way;
    });
    return other;
  }

  /// Through this part and another. A path changes parts only at a vertex that they share.
  Connections With(const Connections& part, SharingGates& gates) const {
    std::vector<Vertex> all;
    std::ranges::set_union(vertices_, part.vertices_, std::back_inserter(all));
    Connections both = Over(std::move(all));
    part.ForEachWay([&](Vertex to, Vertex from, Formula way) {
      both.Way(to, from) = gates.Or(both.Way(to, from), way);
    });
    for (std::size_t via = 0; via + 1 < both.vertices_.size(); ++via) {
      if (Has(both.vertices_[via]) && part.Has(both.vertices_[via])) both.PassThrough(via, gates);
    }
    return both;
  }

 private:
  bool Has(Vertex vertex) const { return std::ranges::binary_search(vertices_, vertex); }
  std::size_t PlaceOf(Vertex vertex) const {
    return static_cast<std::size_t>(std::ranges::lower_bound(vertices_, vertex) -
                                    vertices_.begin());
  }
  Formula& At(std::size_t to, std::size_t from) { return ways_[(to * vertices_.size()) + from]; }

  template <typename Visit>
  void ForEachWay(Visit visit) const {
    Tick(ways_.size());
    for (std::size_t i = 0; i < ways_.size(); ++i) {
      if (ways_[i] != Formula::False())
        visit(vertices_[i / vertices_.size()], vertices_[i % vertices_.size()], ways_[i]);
    }
  }

  void PassThrough(std::size_t via, SharingGates& gates) {
    Tick(4 * ways_.size());
    for (std::size_t to = 0; to < vertices_.size(); ++to) {
      for (std::size_t from = 0; from < vertices_.size(); ++from) {
        if (to != from)
          At(to, from) = gates.Or(At(to, from), gates.And(At(to, via), At(via, from)));
      }
    }
  }

  std::vector<Vertex> vertices_;
  std::vector<Formula> ways_;
};

/// Vertices are numbered in the order of their elimination.
struct Bag {
  /// The links of its vertex to later ones, and then the messages of its children.
  std::vector<Connections> parts;
  std::vector<Vertex> children;
  /// With the first so many parts together.
  std::vector<Connections> prefixes;
  Connections from_above;
};

void AddLink(Vertex to, Vertex from, Formula factor, std::vector<Bag>& bags) {
  std::vector<Vertex> ends{std::min(to, from), std::max(to, from), LinearTerm::kSource};
  if (from == LinearTerm::kSource) ends.pop_back();
  std::vector<Connections>& parts = bags[ends[0]].parts;
  const auto known = std::ranges::find(parts, ends, &Connections::vertices);
  (known != parts.end() ? *known : parts.emplace_back(ends)).Way(to, from) = factor;
}

}  // namespace

std::vector<Formula> SolveByConnections(std::span<const LinearTerm> links, const VertexOrder& order,
                                        SharingGates& gates) {
  std::vector<Vertex> places(order.size());
  for (Vertex place = 0; place < order.size(); ++place) places[order[place]] = place;
  std::vector<Bag> bags(order.size());
  for (const auto& [to, from, factor] : links)
    AddLink(places[to], from == LinearTerm::kSource ? from : places[from], factor, bags);

  for (Vertex vertex = 0; vertex < bags.size(); ++vertex) {
    Bag& bag = bags[vertex];
    bag.prefixes.emplace_back(std::vector{vertex, LinearTerm::kSource});
    for (const Connections& part : bag.parts)
      bag.prefixes.push_back(bag.prefixes.back().With(part, gates));
    const std::vector<Vertex> boundary(bag.prefixes.back().vertices().begin() + 1,
                                       bag.prefixes.back().vertices().end());
    if (boundary[0] == LinearTerm::kSource) continue;
    bags[boundary[0]].parts.push_back(bag.prefixes.back().Over(boundary));
    bags[boundary[0]].children.push_back(vertex);
  }

  std::vector<Formula> values(order.size());
  for (auto vertex = static_cast<Vertex>(bags.size()); vertex-- > 0;) {
    Bag bag = std::move(bags[vertex]);
    values[order[vertex]] =
        bag.from_above.With(bag.prefixes.back(), gates).Way(vertex, LinearTerm::kSource);
    for (; !bag.children.empty(); bag.children.pop_back(), bag.parts.pop_back()) {
      bags[bag.children.back()].from_above =
          bag.from_above.With(bag.prefixes[bag.parts.size() - 1], gates)
              .Over(bag.parts.back().vertices());
      if (bag.children.size() > 1) bag.from_above = bag.from_above.With(bag.parts.back(), gates);
    }
  }
  return values;
}

}  // namespace mvdb
