#include "query/clusters/cluster_rows.h"

#include <fmt/core.h>

#include <boost/unordered/unordered_flat_map.hpp>
#include <map>

#include "base/graphs/path_gates.h"
#include "base/text/text.h"
#include "query/clusters/blocks.h"
#include "query/clusters/cluster_solver.h"

namespace mvdb {
namespace {

/// Says when the records of a clustering are together. A record is named by its first row.
class ClusterFormulas {
 public:
  struct Mate {
    Row row = 0;
    Formula together;
  };

  ClusterFormulas(const Rule& rule, const Relation& blocks, const EvalContext& context,
                  Lineage& lineage)
      : forest(blocks, context.pager),
        rule_(&rule),
        context_(&context),
        type_(blocks.columns[BlockForest::kRecord].type),
        lineage_(&lineage) {}

  bool Precedes(Datum a, Datum b) const { return RecordPrecedes(a, b, type_, *context_->texts); }

  /// Each climbs towards the root until they meet.
  Formula Together(Row a, Row b) {
    std::vector<Formula> steps;
    while (a != b) {
      const auto above = [&](Row row) {
        return forest.PositionOf(row) == 0 ? -1 : forest.NumberOf(row);
      };
      if (above(a) < above(b)) std::swap(a, b);
      if (above(a) < 0) return Formula::False();
      const Row goal = above(a) == above(b) ? b : forest.InBlockOf(a, 0);
      steps.push_back(InBlock(a, goal));
      a = forest.RowsOf(forest.RecordOf(goal))[0];
    }
    return lineage_->And(steps);
  }

  /// The record itself comes first. With `smaller_only`, it looks only for a way to a smaller one.
  std::vector<Mate> MatesOf(Row record, bool smaller_only = false) {
    const Datum own = forest.RecordOf(record);
    const auto is_useless = [&](Row row) {
      return smaller_only && !Precedes(forest.LeastBelow(row), own);
    };
    std::vector<Mate> mates{{record, Formula::True()}};
    std::vector<Formula> all_listed;
    for (std::size_t next = 0; next < mates.size(); ++next) {
      const Mate from = mates[next];
      if (smaller_only && Precedes(forest.RecordOf(from.row), own)) continue;
      for (const Row row : forest.RowsOf(forest.RecordOf(from.row))) {
        const bool is_top = forest.PositionOf(row) == 0;
        if ((next > 0 && row == from.row) || (is_top && is_useless(row))) continue;
        Formula has_other = Formula::False();
        for (const Row other : CandidatesOf(row, has_other)) {
          Tick(8);
          if (forest.PositionOf(other) > 0 && is_useless(other)) continue;
          const Formula together = lineage_->And(from.together, InBlock(row, other));
          if (together != Formula::False()) mates.push_back({other, together});
        }
        all_listed.push_back(!lineage_->And(from.together, has_other));
      }
    }
    // So no row that rests on leaving records out can pass for exact.
    mates[0].together = lineage_->And(all_listed);
    return mates;
  }

  Formula IsFirst(Row row) {
    const Datum record = forest.RecordOf(row);
    if (const auto known = firsts_.find(record); known != firsts_.end()) return known->second;
    std::vector<Formula> conjuncts;
    for (const Mate& mate : MatesOf(forest.RowsOf(record)[0], true)) {
      if (const Datum own = forest.RecordOf(mate.row); !Precedes(record, own))
        conjuncts.push_back(mate.together.NegatedIf(own != record));
    }
    return firsts_[record] = lineage_->And(conjuncts);
  }

  /// A cluster is led from the block that is nearest the root.
  Formula Leads(Row record) {
    const std::uint32_t position = forest.PositionOf(record);
    const Formula block = forest.FormulaOf(record);
    if (position == 0) return Formula::True();
    if (!IsListing(block)) return !block;
    return IsKnown(block) ? context_->cluster_solver->Leads(block, position)
                          : PathsOf(block).Leads(position, *lineage_);
  }

  BlockForest forest;

 private:
  static bool IsListing(Formula block) { return block.is_gate() && !block.is_constant(); }

  bool IsKnown(Formula block) {
    if (!IsListing(block) || context_->cluster_solver == nullptr) return false;
    const auto [entry, is_new] = is_known_.try_emplace(block.bits());
    if (is_new) entry->second = context_->cluster_solver->Knows(block);
    return entry->second;
  }

  /// The other rows of a row's block.
  std::vector<Row> CandidatesOf(Row row, Formula& has_other) {
    const Formula block = forest.FormulaOf(row);
    std::vector<Row> rows;
    if (const auto likely =
            IsKnown(block) ? context_->cluster_solver->LikelyMates(block, forest.PositionOf(row))
                           : std::nullopt) {
      has_other = likely->has_other;
      for (const std::uint32_t position : likely->records)
        rows.push_back(forest.InBlockOf(row, position));
      return rows;
    }
    rows = forest.BlockOf(row);
    std::erase(rows, row);
    return rows;
  }

  /// For two rows of one block.
  Formula InBlock(Row a, Row b) {
    const Formula block = forest.FormulaOf(a);
    if (!IsListing(block)) return block;
    if (IsKnown(block))
      return context_->cluster_solver->Together(block, forest.PositionOf(a), forest.PositionOf(b));
    std::vector<Formula>& linked = linked_[a];
    if (linked.empty()) linked = PathsOf(block).LinkedTo(forest.PositionOf(a), *lineage_);
    memory_.Cover(lineage_->bytes());
    return linked[forest.PositionOf(b)];
  }

  PathGates& PathsOf(Formula block) {
    std::optional<PathGates>& paths = paths_[block];
    if (paths) return *paths;
    const RecordGraph graph = ReadRecordGraph(*lineage_, block);
    if ((paths = PathGates::Of(graph, kWidestPaths))) return *paths;
    throw context_->program->source.ErrorAt(
        rule_->at, ErrorCode::kLimit,
        fmt::format("a block of {} is too tangled for a model to read its clusters. Put this rule "
                    "in the query, or "
                    "list the clusters with mvdb map",
                    Counted(graph.size(), "record")));
  }

  const Rule* rule_;
  const EvalContext* context_;
  Type type_;
  Lineage* lineage_;
  Reservation memory_{*context_->budget};
  boost::unordered_flat_map<std::uint32_t, bool> is_known_;
  std::map<Formula, std::optional<PathGates>> paths_;
  boost::unordered_flat_map<Row, std::vector<Formula>> linked_;
  /// By record.
  boost::unordered_flat_map<Datum, Formula> firsts_;
};

/// Calls `add(cells, formula)` for the rows of the atom that have the `known` records.
void ExpandRow(const ClusterExpansion& expansion, std::span<const Row> known,
               ClusterFormulas& clusters, Lineage& lineage,
               const std::function<void(std::array<Row, 2>, Formula)>& add) {
  if (expansion.use == ClusterUse::kFirst) return add({known[0]}, clusters.IsFirst(known[0]));
  if (expansion.use == ClusterUse::kLeader) return add({known[0]}, clusters.Leads(known[0]));
  const auto add_pair = [&](Row record, Row other, Formula together) {
    if (expansion.use == ClusterUse::kTogether) return add({record, other}, together);
    if (together != Formula::False() &&
        !clusters.Precedes(clusters.forest.RecordOf(record), clusters.forest.RecordOf(other)))
      add({record, other}, lineage.And(together, clusters.IsFirst(other)));
  };
  if (known.size() == 2) return add_pair(known[0], known[1], clusters.Together(known[0], known[1]));
  for (const auto [mate, together] : clusters.MatesOf(known[0]))
    expansion.known[0] ? add_pair(known[0], mate, together) : add_pair(mate, known[0], together);
}

}  // namespace

void ExpandClusters(const Rule& rule, const Rows& wanted, const EvalContext& context,
                    Lineage& lineage, const std::function<void(Rows&)>& sink) {
  constexpr std::size_t kMostRows = 1 << 24;
  const ClusterExpansion& expansion = rule.cluster.value();
  ClusterFormulas clusters(rule, *context.catalog[expansion.blocks], context, lineage);
  Rows rows{Columns(expansion.known.size())};
  const auto add = [&](std::array<Row, 2> cells, Formula formula) {
    if (formula == Formula::False()) return;
    for (std::size_t i = 0; i < rows.columns.size(); ++i)
      rows.columns[i].push_back(clusters.forest.RecordOf(cells.at(i)));
    rows.lineage.push_back(formula.bits());
    if (++rows.size < kMostRows) return;
    throw context.program->source.ErrorAt(
        rule.at, ErrorCode::kLimit,
        fmt::format("this atom has more than {} candidates, since any two connected records may "
                    "share a cluster. Name "
                    "one of its records, or list the clusters with mvdb map or mvdb sample",
                    WithCommas(kMostRows)));
  };
  std::vector<Row> known;
  for (std::size_t i = 0; i < wanted.size; ++i) {
    known.clear();
    for (const std::vector<Datum>& column : wanted.columns) {
      if (const std::vector<Row> own = clusters.forest.RowsOf(column[i]); !own.empty())
        known.push_back(own[0]);
    }
    if (known.size() == wanted.columns.size())
      ExpandRow(expansion, known, clusters, lineage, std::cref(add));
  }
  sink(rows);
}

}  // namespace mvdb
