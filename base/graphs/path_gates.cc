#include "base/graphs/path_gates.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>

#include "base/graphs/min_fill.h"

namespace mvdb {

std::optional<PathGates> PathGates::Of(const RecordGraph& graph, std::size_t width) {
  if (graph.items.size() > 2 * width * graph.size()) return std::nullopt;
  const auto last = static_cast<Vertex>(graph.size() - 1);
  Hypergraph reversed{std::vector<std::uint32_t>(graph.size(), 2)};
  ForEachPair(graph, [&](std::uint32_t record, RecordEdge edge) {
    reversed.AddScope(std::array{last - record, last - edge.other});
  });
  Random random(0);
  const std::optional<CostedOrder> found = MinFill(
      reversed, {.first_pinned = last, .cap = std::ldexp(last + 1, static_cast<int>(width) + 1)},
      random);
  if (!found) return std::nullopt;
  PathGates paths;
  paths.steps_.assign(graph.size(), last);
  for (std::uint32_t step = 0; step < last; ++step) paths.steps_[last - found->order[step]] = step;
  std::vector<std::map<std::uint32_t, Arc>> later(graph.size());
  ForEachPair(graph, [&](std::uint32_t record, RecordEdge edge) {
    const auto [from, to] = std::minmax(paths.steps_[record], paths.steps_[edge.other]);
    later[from][to] = {to, edge.formula(), true};
  });
  for (std::map<std::uint32_t, Arc>& arcs : later) {
    if (arcs.size() > width) return std::nullopt;
    Tick(32 * arcs.size());
    for (const auto& [to, arc] : arcs) {
      paths.arcs_.items.push_back(arc);
      if (const std::uint32_t next = arcs.begin()->first; to != next)
        later[next].try_emplace(to, Arc{to});
    }
    paths.arcs_.Close();
    arcs.clear();
  }
  return paths;
}

template <typename Visit>
void PathGates::ForEachTriangle(Visit visit) const {
  for (std::size_t step = 0; step < arcs_.size(); ++step) {
    for (std::uint32_t a = arcs_.BeginOf(step); a < arcs_.ends[step]; ++a) {
      std::uint32_t ab = arcs_.BeginOf(arcs_.items[a].to);
      for (std::uint32_t b = a + 1; b < arcs_.ends[step]; ++b) {
        Tick(16);
        while (arcs_.items[ab].to != arcs_.items[b].to) ++ab;
        visit(a, b, ab);
      }
    }
  }
}

/// No cycle may have exactly one false pair. Eliminating a record shortens each cycle through it,
/// so it is enough to know of each arc whether a path along it has no false pair, or has one.
std::vector<Formula> PathGates::Violations(Lineage& gates) const {
  std::vector<Formula> joins;
  std::vector<Formula> parts;
  for (const Arc& arc : arcs_.items) {
    joins.push_back(arc.is_pair ? arc.joins : Formula::False());
    parts.push_back(arc.is_pair ? !arc.joins : Formula::False());
  }
  std::vector<Formula> violations;
  ForEachTriangle([&](std::uint32_t a, std::uint32_t b, std::uint32_t ab) {
    for (std::array cycle :
         {std::array{joins[a], joins[b], parts[ab]}, std::array{joins[a], parts[b], joins[ab]},
          std::array{parts[a], joins[b], joins[ab]}}) {
      if (const Formula all = gates.And(cycle); all != Formula::False()) violations.push_back(all);
    }
    if (arcs_.items[ab].is_pair) return;
    std::array ways{parts[ab], gates.And(joins[a], parts[b]), gates.And(parts[a], joins[b])};
    parts[ab] = gates.Or(ways);
    joins[ab] = gates.Or(joins[ab], gates.And(joins[a], joins[b]));
  });
  return violations;
}

void PathGates::AddPaths(Lineage& gates) {
  if (std::exchange(has_paths_, true)) return;
  std::vector<Arc>& arcs = arcs_.items;
  ForEachTriangle([&](std::uint32_t a, std::uint32_t b, std::uint32_t ab) {
    if (!arcs[ab].is_pair)
      arcs[ab].joins = gates.Or(arcs[ab].joins, gates.And(arcs[a].joins, arcs[b].joins));
  });
}

/// A substitution forwards and one backwards, as for a linear system.
std::vector<Formula> PathGates::LinkedTo(std::uint32_t source, Lineage& gates) {
  AddPaths(gates);
  const std::uint32_t start = steps_[source];
  std::vector<Formula> linked(steps_.size(), Formula::False());
  std::vector<bool> is_known(steps_.size());
  linked[start] = Formula::True();
  is_known[start] = true;
  for (std::uint32_t step = 0; step < linked.size(); ++step) {
    for (const Arc& arc : arcs_[step]) {
      Tick(4);
      if (arc.is_pair && (step == start || arc.to == start)) {
        linked[step + arc.to - start] = arc.joins;
        is_known[step + arc.to - start] = true;
      } else if (step >= start && !is_known[arc.to]) {
        linked[arc.to] = gates.Or(linked[arc.to], gates.And(linked[step], arc.joins));
      }
    }
  }
  std::vector<Formula> ways;
  for (std::size_t step = linked.size(); step-- > 0;) {
    if (is_known[step]) continue;
    ways.assign(1, linked[step]);
    for (const Arc& arc : arcs_[step]) ways.push_back(gates.And(arc.joins, linked[arc.to]));
    linked[step] = gates.Or(ways);
  }
  ways.clear();
  for (const std::uint32_t step : steps_) ways.push_back(linked[step]);
  return ways;
}

/// It is the last of its cluster to be eliminated.
Formula PathGates::Leads(std::uint32_t record, Lineage& gates) {
  AddPaths(gates);
  std::vector<Formula> apart;
  for (const Arc& arc : arcs_[steps_[record]]) apart.push_back(!arc.joins);
  return gates.And(apart);
}

}  // namespace mvdb
