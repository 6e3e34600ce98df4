#include "query/clusters/blocks.h"

#include <algorithm>
#include <boost/unordered/unordered_flat_map.hpp>

#include "base/running/work.h"
#include "storage/texts/texts.h"

namespace mvdb {
namespace {

void SortEdges(RecordGraph& graph) {
  for (std::size_t record = 0; record < graph.size(); ++record) {
    Tick(8 * graph[record].size());
    std::ranges::sort(std::span(graph.items).subspan(graph.BeginOf(record), graph[record].size()),
                      {}, &RecordEdge::other);
  }
}

/// The graph over the ranks of the records, which it leaves in `records`.
RecordGraph GraphOfPairs(const Relation& clustering, std::vector<Datum>& records, Texts& texts) {
  ArrayReader firsts(clustering.columns[0].values, nullptr);
  ArrayReader seconds(clustering.columns[1].values, nullptr);
  boost::unordered_flat_map<Datum, std::uint32_t> ranks;
  for (const Datum record : records) ranks[record];
  for (Row row = 0; row < clustering.rows; ++row, Tick(8))
    ranks.insert({{firsts[row], 0}, {seconds[row], 0}});
  records.clear();
  for (const auto& [record, rank] : ranks) records.push_back(record);
  std::ranges::sort(records, [&](Datum a, Datum b) {
    return RecordPrecedes(a, b, clustering.columns[0].type, texts);
  });
  for (std::uint32_t rank = 0; rank < records.size(); ++rank) ranks[records[rank]] = rank;
  return RecordGraph::Gather(records.size(), [&](auto add) {
    for (Row row = 0; row < clustering.rows; ++row, Tick(8)) {
      const std::uint32_t variable = Index(clustering.first_variable) + row;
      add(ranks[firsts[row]], RecordEdge{ranks[seconds[row]], variable});
      add(ranks[seconds[row]], RecordEdge{ranks[firsts[row]], variable});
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
                      {"rank"},
                      {"least"}},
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

Rows BlockRows(const Relation& clustering, std::vector<Datum> lone_records, Texts& texts,
               Lineage& lineage) {
  std::vector<Datum> records = std::move(lone_records);
  const RecordGraph graph = GraphOfPairs(clustering, records, texts);
  const Lists<std::uint32_t> blocks = FindBlocks(graph);
  Rows rows{Columns(BlockForest::kLeast + 1), blocks.items.size()};
  RowLineage pairs(clustering, nullptr);
  std::vector<std::uint32_t> positions(records.size());
  for (std::uint32_t number = 0; number < blocks.size(); ++number) {
    const RecordGraph own = GraphOfBlock(graph, blocks[number], positions);
    Formula formula = Formula::True();
    if (own.size() == 2) formula = pairs[own.items[0].variable - Index(clustering.first_variable)];
    if (own.size() > 2) formula = ListRecordGraph(own, lineage);
    for (std::uint32_t position = 0; position < own.size(); ++position) {
      const std::uint32_t rank = blocks[number][position];
      const std::array<Datum, 5> cells{number, position, records[rank], rank, rank};
      for (std::size_t i = 0; i < cells.size(); ++i) rows.columns[i].push_back(cells.at(i));
      rows.lineage.push_back(formula.bits());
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
  return rows;
}

std::vector<std::array<Datum, 2>> ClustersOf(const Relation& clustering, const Relation& blocks,
                                             Pager* pager,
                                             const std::function<bool(Formula)>& holds) {
  BlockForest forest(blocks, pager);
  std::vector<std::array<Datum, 2>> rows(blocks.columns[BlockForest::kRecord].stats.distinct);
  boost::unordered_flat_map<Datum, std::uint32_t> ranks;
  for (Row row = 0; row < blocks.rows; ++row, Tick(8))
    rows.at(ranks[forest.RecordOf(row)] = forest.RankOf(row))[0] = forest.RecordOf(row);
  DisjointSets clusters(rows.size());
  RowLineage pairs(clustering, pager);
  ArrayReader firsts(clustering.columns[0].values, pager);
  ArrayReader seconds(clustering.columns[1].values, pager);
  for (Row row = 0; row < clustering.rows; ++row, Tick(4)) {
    if (holds(pairs[row])) clusters.Unite(ranks[firsts[row]], ranks[seconds[row]]);
  }
  for (std::uint32_t rank = 0; rank < rows.size(); ++rank)
    rows[rank][1] = rows[clusters.Find(rank)][0];
  return rows;
}

BlockForest::BlockForest(const Relation& blocks, Pager* pager)
    : by_block_(blocks.columns[kBlock], pager),
      by_record_(blocks.columns[kRecord], pager),
      lineage_(blocks, pager) {
  for (const Column& column : blocks.columns) columns_.emplace_back(column.values, pager);
}

std::vector<Row> BlockForest::RowsOf(Datum record) {
  IndexRange range;
  by_record_.Find({&record, 1}, {&range, 1});
  std::vector<Row> rows;
  for (std::uint32_t position = range.begin; position < range.end; ++position)
    rows.push_back(by_record_.RowAt(position));
  Tick(16 + rows.size());
  return rows;
}

IndexRange BlockForest::BlockOf(Row row) {
  const Datum block = columns_[kBlock][row];
  IndexRange range;
  by_block_.Find({&block, 1}, {&range, 1});
  return range;
}

}  // namespace mvdb
