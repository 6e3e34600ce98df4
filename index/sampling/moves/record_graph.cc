#include "index/sampling/moves/record_graph.h"

#include <algorithm>

#include "base/running/work.h"

namespace mvdb {
namespace {

class RecordFinder {
 public:
  RecordFinder(std::size_t variables, std::span<const Implication> implications)
      : ends_(2 * variables) {
    meetings_ = Lists<Meeting>::Gather(variables, [&](auto add) {
      for (const auto& [first, second, third] : implications) {
        Tick(4);
        add(first, Meeting{second, third});
        add(second, Meeting{first, third});
      }
    });
    for (std::size_t edge = 0; edge < variables; ++edge) {
      Tick(8 * meetings_[edge].size());
      std::ranges::sort(
          std::span(meetings_.items).subspan(meetings_.BeginOf(edge), meetings_[edge].size()), {},
          &Meeting::other);
    }
  }

  std::optional<RecordGraph> Find(std::span<const Implication> implications) {
    for (const auto& [first, second, third] : implications)
      ends_.Unite(EndOf(first, second), EndOf(second, first));
    RecordGraph graph = ListEdges();
    // Each two edges of a record must meet once, and no others.
    std::size_t pairs = 0;
    for (std::size_t record = 0; record < graph.size(); ++record) {
      if (!IsTransitiveAt(graph, record)) return std::nullopt;
      pairs += graph[record].size() * (graph[record].size() - 1) / 2;
    }
    return pairs == implications.size() ? std::optional(std::move(graph)) : std::nullopt;
  }

 private:
  struct Meeting {
    std::uint32_t other = 0;
    std::uint32_t third = 0;
  };

  template <typename Item>
  static const Item* Lookup(std::span<const Item> items, std::uint32_t other) {
    Tick(4);
    const auto found = std::ranges::lower_bound(items, other, {}, &Item::other);
    return found != items.end() && found->other == other ? &*found : nullptr;
  }

  /// The end of `edge` that `other` shares. End 0 is that of its first neighbour, and an edge that
  /// meets both is there too, unless it closes their triangle.
  std::uint32_t EndOf(std::uint32_t edge, std::uint32_t other) const {
    const Meeting first = meetings_[edge][0];
    const bool is_first_end =
        other == first.other ||
        (other != first.third && Lookup(meetings_[first.other], other) != nullptr);
    return (2 * edge) + (is_first_end ? 0 : 1);
  }

  RecordGraph ListEdges() {
    std::vector<std::uint32_t> records(2 * meetings_.size(), Implication::kNone);
    std::uint32_t count = 0;
    for (std::uint32_t end = 0; end < records.size(); ++end) {
      std::uint32_t& record = records[ends_.Find(end)];
      if (!meetings_[end / 2].empty() && record == Implication::kNone) record = count++;
    }
    auto graph = RecordGraph::Gather(count, [&](auto add) {
      for (std::uint32_t end = 0; end < records.size(); ++end) {
        if (!meetings_[end / 2].empty())
          add(records[ends_.Find(end)], RecordEdge{records[ends_.Find(end ^ 1)], end / 2});
      }
    });
    for (std::size_t record = 0; record < count; ++record)
      std::ranges::sort(std::span(graph.items).subspan(graph.BeginOf(record), graph[record].size()),
                        {}, &RecordEdge::other);
    return graph;
  }

  bool IsTransitiveAt(const RecordGraph& graph, std::size_t record) const {
    const std::span<const RecordEdge> edges = graph[record];
    for (std::size_t i = 0; i < edges.size(); ++i) {
      if (edges[i].other == record) return false;
      for (const RecordEdge earlier : edges.first(i)) {
        const Meeting* meeting = Lookup(meetings_[edges[i].variable], earlier.variable);
        const RecordEdge* closing = Lookup(graph[edges[i].other], earlier.other);
        if (earlier.other == edges[i].other || meeting == nullptr ||
            meeting->third != (closing != nullptr ? closing->variable : Implication::kNone))
          return false;
      }
    }
    return true;
  }

  /// By edge, ascending.
  Lists<Meeting> meetings_;
  /// Over the two ends of each edge; a set is a record.
  DisjointSets ends_;
};

}  // namespace

std::optional<RecordGraph> FindRecords(std::size_t variables,
                                       std::span<const Implication> implications) {
  return RecordFinder(variables, implications).Find(implications);
}

}  // namespace mvdb
