#include "index/eliminate/buckets.h"

#include <algorithm>
#include <utility>

#include "base/running/work.h"

namespace mvdb {

std::optional<Buckets> Buckets::Of(const Hypergraph& graph, VertexOrder order, double cap) {
  const auto count = static_cast<std::uint32_t>(order.size());
  std::vector<std::uint32_t> indexes(count);
  for (std::uint32_t index = 0; index < count; ++index) indexes[order[index]] = index;
  const auto place_of = [&](Vertex vertex) { return indexes[vertex]; };
  Buckets buckets{.parents = std::vector<std::uint32_t>(count, kNone)};
  buckets.scopes = Lists<std::uint32_t>::Gather(count, [&](auto add) {
    for (std::uint32_t scope = 0; scope < graph.scopes.size(); ++scope) {
      if (!graph.scopes[scope].empty())
        add(indexes[std::ranges::min(graph.scopes[scope], {}, place_of)], scope);
    }
  });
  // Each bucket's children, as a linked list.
  std::vector<std::uint32_t> first_children(count, kNone);
  std::vector<std::uint32_t> siblings(count);
  std::vector<std::uint32_t> marks(count, kNone);
  std::vector<Vertex> separator;
  for (std::uint32_t bucket = 0; bucket < count; ++bucket) {
    separator.clear();
    marks[order[bucket]] = bucket;
    const auto take = [&](std::span<const Vertex> vertices) {
      Tick(2 + vertices.size());
      for (const Vertex vertex : vertices) {
        if (std::exchange(marks[vertex], bucket) != bucket) separator.push_back(vertex);
      }
    };
    for (const std::uint32_t scope : buckets.scopes[bucket]) take(graph.scopes[scope]);
    for (std::uint32_t child = first_children[bucket]; child != kNone; child = siblings[child])
      take(buckets.separators[child]);
    buckets.entries += graph.sizes[order[bucket]] * graph.EntriesOf(separator);
    if (buckets.entries > cap) return std::nullopt;
    std::ranges::sort(separator, {}, place_of);
    buckets.separators.items.insert(buckets.separators.items.end(), separator.begin(),
                                    separator.end());
    buckets.separators.Close();
    if (separator.empty()) continue;
    buckets.parents[bucket] = indexes[separator[0]];
    siblings[bucket] = std::exchange(first_children[buckets.parents[bucket]], bucket);
  }
  buckets.order = std::move(order);
  return buckets;
}

std::vector<std::uint32_t> PostOrderOf(std::span<const std::uint32_t> parents) {
  const auto count = static_cast<std::uint32_t>(parents.size());
  const auto parent_of = [&](std::uint32_t member) { return std::min(parents[member], count); };
  std::vector<std::uint32_t> sizes(count + 1, 1);
  std::vector<std::uint32_t> largest(count + 1, Buckets::kNone);
  for (std::uint32_t member = 0; member < count; ++member) {
    Tick();
    sizes[parent_of(member)] += sizes[member];
    std::uint32_t& rival = largest[parent_of(member)];
    if (rival == Buckets::kNone || sizes[member] > sizes[rival]) rival = member;
  }
  // From the top down, each subtree gets its range, and the rest of the range is filled from its
  // end.
  std::vector<std::uint32_t> begins(count + 1);
  std::vector<std::uint32_t> free_ends(count + 1, count);
  std::vector<std::uint32_t> order(count);
  for (std::uint32_t member = count; member-- > 0;) {
    const std::uint32_t parent = parent_of(member);
    begins[member] =
        largest[parent] == member ? begins[parent] : free_ends[parent] -= sizes[member];
    order[free_ends[member] = begins[member] + sizes[member] - 1] = member;
  }
  return order;
}

}  // namespace mvdb
