#pragma once

#include <cstdint>

#include "base/containers.h"
#include "base/lineage.h"

namespace mvdb {

/// A pair of records, seen from one of them, and the variable that says whether they match.
struct RecordEdge {
  std::uint32_t other = 0;
  std::uint32_t variable = 0;

  Formula formula() const { return Formula::Variable(VariableId{variable}); }
};

/// By record, ascending by the other.
using RecordGraph = Lists<RecordEdge>;

/// Null if the two are no pair.
const RecordEdge* FindEdge(const RecordGraph& graph, std::uint32_t record, std::uint32_t other);

/// Calls `visit(record, edge)` once for each pair, from its lower record.
void ForEachPair(const RecordGraph& graph, auto visit) {
  for (std::uint32_t record = 0; record < graph.size(); ++record) {
    for (const RecordEdge edge : graph[record]) {
      if (record < edge.other) visit(record, edge);
    }
  }
}

/// A gate that only *lists* a graph: it has an input for each record, which is a gate over the
/// variables of that record's pairs. So whatever stores, copies or hashes gates does it for graphs.
Formula ListRecordGraph(const RecordGraph& graph, Lineage& gates);
RecordGraph ReadRecordGraph(const GateSource& gates, Formula listing);

/// The *blocks* of a graph: its biconnected components, its bridges and its lone records. Blocks
/// share at most one record, and form a forest that is rooted at the lowest record of each
/// connected component. Each lists its *top*, the record nearest that root, and then the others
/// ascending. A block comes before those below it.
Lists<std::uint32_t> FindBlocks(const RecordGraph& graph);

}  // namespace mvdb
