#include "query/clusters/blocks.h"

#include <algorithm>
#include <boost/unordered/unordered_flat_map.hpp>
#include <boost/unordered/unordered_flat_set.hpp>

#include "base/running/work.h"
#include "storage/texts/texts.h"

namespace mvdb {
namespace {

void SortRecords(std::vector<Datum>& records, const Relation& clustering, Texts& texts) {
  std::ranges::sort(records, [&](Datum a, Datum b) {
    return RecordPrecedes(a, b, clustering.columns[0].type, texts);
  });
}

void SortEdges(RecordGraph& graph) {
  for (std::size_t record = 0; record < graph.size(); ++record) {
    Tick(8 * graph[record].size());
    std::ranges::sort(std::span(graph.items).subspan(graph.BeginOf(record), graph[record].size()),
                      {}, &RecordEdge::other);
  }
}

/// The graph over the ranks of the records, which it leaves in `records`. In place of a variable,
/// an edge has its row. The first of `tied` gets rank 0.
RecordGraph GraphOfPairs(const Relation& clustering, std::span<const Row> pairs,
                         std::vector<Datum>& records, std::span<const Datum> tied, Pager* pager,
                         Texts& texts) {
  ArrayReader firsts(clustering.columns[0].values, pager);
  ArrayReader seconds(clustering.columns[1].values, pager);
  boost::unordered_flat_map<Datum, std::uint32_t> ranks;
  for (const Datum record : records) ranks[record];
  for (const Datum record : tied) ranks[record];
  Tick(24 * pairs.size());
  for (const Row row : pairs) ranks.insert({{firsts[row], 0}, {seconds[row], 0}});
  records.clear();
  for (const auto& [record, rank] : ranks) records.push_back(record);
  SortRecords(records, clustering, texts);
  if (!tied.empty())
    std::ranges::stable_partition(records, [&](Datum own) { return own == tied[0]; });
  for (std::uint32_t rank = 0; rank < records.size(); ++rank) ranks[records[rank]] = rank;
  return RecordGraph::Gather(records.size(), [&](auto add) {
    for (const Row row : pairs) {
      add(ranks[firsts[row]], RecordEdge{ranks[seconds[row]], row});
      add(ranks[seconds[row]], RecordEdge{ranks[firsts[row]], row});
    }
  });
}

/// With a cycle through the `tied` records.
RecordGraph WithTies(const RecordGraph& graph, std::span<const Datum> records,
                     std::span<const Datum> tied) {
  const boost::unordered_flat_set<Datum> is_tied(tied.begin(), tied.end());
  std::vector<std::uint32_t> cycle;
  for (std::uint32_t rank = 0; rank < records.size(); ++rank) {
    if (is_tied.contains(records[rank])) cycle.push_back(rank);
  }
  return RecordGraph::Gather(graph.size(), [&](auto add) {
    for (std::uint32_t rank = 0; rank < graph.size(); ++rank) {
      for (const RecordEdge edge : graph[rank]) add(rank, edge);
    }
    for (std::size_t i = 0; i < cycle.size(); ++i) {
      add(cycle[i], RecordEdge{cycle[(i + 1) % cycle.size()]});
      add(cycle[(i + 1) % cycle.size()], RecordEdge{cycle[i]});
    }
  });
}

/// A top may have a great many pairs in other blocks, so its own are found from their other ends.
/// `positions` is by rank: one more than the position of a record of this block, and otherwise 0.
RecordGraph GraphOfBlock(const RecordGraph& graph, std::span<const std::uint32_t> block,
                         std::vector<std::uint32_t>& positions) {
  for (std::uint32_t position = 0; position < block.size(); ++position)
    positions[block[position]] = position + 1;
  auto own = RecordGraph::Gather(block.size(), [&](auto add) {
    for (std::uint32_t position = 1; position < block.size(); ++position) {
      for (const RecordEdge edge : graph[block[position]]) {
        if (positions[edge.other] != 0)
          add(position, RecordEdge{positions[edge.other] - 1, edge.variable});
        if (edge.other == block[0]) add(0, RecordEdge{position, edge.variable});
      }
    }
  });
  for (const std::uint32_t record : block) positions[record] = 0;
  SortEdges(own);
  return own;
}

}  // namespace

Relation BlocksSchema(const Relation& clustering) {
  return {.name = clustering.name + "#blocks",
          .kind = RelationKind::kDerived,
          .uncertain = true,
          .columns = {{"block"},
                      {"position"},
                      {"record", clustering.columns[0].type},
                      {"least", clustering.columns[0].type}},
          .role = RelationRole::kBlocks};
}

std::uint32_t BlocksOf(const Relation& clustering, std::span<const Relation> model) {
  return static_cast<std::uint32_t>(
      std::ranges::find(model, BlocksSchema(clustering).name, &Relation::name) - model.begin());
}

bool RecordPrecedes(Datum a, Datum b, Type type, Texts& texts) {
  if (type == Type::kText) return a != b && texts.Text(a) < texts.Text(b);
  return type == Type::kFloat ? ToDouble(a) < ToDouble(b) : a < b;
}

Rows BlockRows(const Relation& clustering, std::span<const Row> pairs,
               std::vector<Datum> lone_records, Pager* pager, Texts& texts, Lineage& lineage,
               std::span<const Datum> tied) {
  std::vector<Datum> records = std::move(lone_records);
  const RecordGraph graph = GraphOfPairs(clustering, pairs, records, tied, pager, texts);
  const Lists<std::uint32_t> blocks =
      tied.empty() ? FindBlocks(graph) : FindBlocks(WithTies(graph, records, tied));
  Rows rows{Columns(BlockForest::kLeast + 1), blocks.items.size()};
  RowLineage pair_lineage(clustering, pager);
  std::vector<std::uint32_t> positions(records.size());
  for (std::uint32_t number = 0; number < blocks.size(); ++number) {
    RecordGraph own = GraphOfBlock(graph, blocks[number], positions);
    Formula formula = Formula::True();
    const bool is_listed = own.size() > 2 || (number == 0 && !tied.empty());
    if (own.size() == 2 && !is_listed) formula = pair_lineage[own.items[0].variable];
    for (RecordEdge& edge : own.items) edge.variable = Index(clustering.VariableOf(edge.variable));
    if (is_listed) formula = ListRecordGraph(own, lineage);
    for (std::uint32_t position = 0; position < own.size(); ++position) {
      const std::uint32_t rank = blocks[number][position];
      const std::array<Datum, 4> cells{number, position, records[rank], rank};
      for (std::size_t i = 0; i < cells.size(); ++i) rows.columns[i].push_back(cells.at(i));
      rows.lineage.push_back((position == 0 ? formula : Formula::True()).bits());
    }
  }
  std::vector<Datum> below(records.size());
  std::iota(below.begin(), below.end(), 0);
  for (std::size_t number = blocks.size(); number-- > 0;) {
    const std::span least = std::span(rows.columns[BlockForest::kLeast])
                                .subspan(blocks.BeginOf(number), blocks[number].size());
    std::ranges::transform(blocks[number], least.begin(),
                           [&](std::uint32_t rank) { return below[rank]; });
    if (least.size() > 1) least[0] = std::ranges::min(least.subspan(1));
    below[blocks[number][0]] = std::min(below[blocks[number][0]], least[0]);
  }
  for (Datum& least : rows.columns[BlockForest::kLeast])
    least = records[static_cast<std::size_t>(least)];
  return rows;
}

std::vector<Datum> RecordsOf(const Relation& blocks, Pager* pager) {
  ArrayReader cells(blocks.columns[BlockForest::kRecord].values, pager);
  Columns records(1);
  for (const Row row : AllRowsOf(blocks)) records[0].push_back(cells[row]);
  SortDistinct(records);
  return std::move(records[0]);
}

std::vector<std::array<Datum, 2>> ClustersOf(const Relation& clustering, const Relation& blocks,
                                             Pager* pager, Texts& texts,
                                             const std::function<bool(Formula)>& holds) {
  std::vector<Datum> records = RecordsOf(blocks, pager);
  SortRecords(records, clustering, texts);
  std::vector<std::array<Datum, 2>> rows(records.size());
  boost::unordered_flat_map<Datum, std::uint32_t> ranks;
  for (std::uint32_t rank = 0; rank < rows.size(); ++rank, Tick(8))
    ranks[rows[rank][0] = records[rank]] = rank;
  DisjointSets clusters(rows.size());
  RowLineage pairs(clustering, pager);
  ArrayReader firsts(clustering.columns[0].values, pager);
  ArrayReader seconds(clustering.columns[1].values, pager);
  for (Row row = 0; row < clustering.rows; ++row, Tick(4)) {
    if (!clustering.IsDeleted(row) && holds(pairs[row]))
      clusters.Unite(ranks[firsts[row]], ranks[seconds[row]]);
  }
  for (std::uint32_t rank = 0; rank < rows.size(); ++rank)
    rows[rank][1] = rows[clusters.Find(rank)][0];
  return rows;
}

BlockForest::BlockForest(const Relation& blocks, Pager* pager)
    : blocks_(&blocks),

      finder_(blocks, pager),
      lineage_(blocks, pager) {}

std::vector<Row> BlockForest::RowsOf(Datum record) {
  std::vector<Row> rows;
  finder_.FindAll(std::array{ColumnValue{kRecord, record}}, rows);
  Tick(16 + rows.size());
  const auto above = std::ranges::find_if(rows, [&](Row row) { return PositionOf(row) > 0; });
  if (above != rows.end()) std::iter_swap(rows.begin(), above);
  return rows;
}

std::vector<Row> BlockForest::BlockOf(Row row) {
  std::vector<Row> found;
  finder_.FindAll(std::array{ColumnValue{kBlock, NumberOf(row)}}, found);
  std::vector<Row> rows(found.size());
  for (const Row own : found) rows.at(PositionOf(own)) = own;
  return rows;
}

/// A block's rows lie together and in order, except for those that it has gained by growing.
Row BlockForest::InBlockOf(Row row, std::uint32_t position) {
  if (position == PositionOf(row)) return row;
  const std::array<ColumnValue, 2> wanted{{{kBlock, NumberOf(row)}, {kPosition, position}}};
  const Row usual = row + position - PositionOf(row);
  if (usual < blocks_->rows && finder_.Has(usual, wanted)) return usual;
  std::vector<Row> found;
  finder_.FindAll(wanted, found);
  return found.at(0);
}

}  // namespace mvdb
