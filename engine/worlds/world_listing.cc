#include "engine/worlds/world_listing.h"

#include <algorithm>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "base/running/work.h"
#include "base/text/text.h"
#include "engine/inspecting/inspection.h"
#include "engine/worlds/world_answers.h"
#include "engine/worlds/world_maker.h"
#include "mvdb/error.h"
#include "query/clusters/blocks.h"

namespace mvdb {
namespace {

/// The blocks of a clustering stand for the table of its clusters.
std::string TableName(const Relation& relation) {
  return relation.role == RelationRole::kBlocks ? "cluster." + relation.owner() : relation.name;
}

RelationInfo DescribeTable(const Relation& relation, Pager& pager) {
  if (relation.role != RelationRole::kBlocks) return DescribeRelation(relation);
  const Column& record = relation.columns[BlockForest::kRecord];
  return {TableName(relation),
          "derived",
          true,
          relation.is_edited() ? RecordsOf(relation, &pager).size() : record.stats.distinct,
          {{"record", record.type}, {"first", record.type}}};
}

/// Lists the tuples that hold in a world.
class WorldLister {
 public:
  WorldLister(QueryExecution& execution, const WorldRequest& request, WorldSink& sink)
      : snapshot_(execution.data().snapshot), sink_(&sink), data_(*snapshot_, execution.budget()) {
    const Program& program = execution.program();
    if (request.lists_answers) answers_.emplace(execution);
    if (!answers_ && program.answer && program.givens.empty()) {
      throw program.source.ErrorAt(
          0, ErrorCode::kSyntax,
          "this takes evidence and no query, as in: given R(1). given not R(2).");
    }
    const std::vector<Relation>& relations = snapshot_->manifest().relations;
    std::vector<std::string> names;
    for (const Relation& relation : relations) {
      names.push_back(TableName(relation));
      if (request.tables.empty() && !answers_ &&
          (relation.role == RelationRole::kBlocks ||
           (!relation.is_hidden() &&
            (relation.kind == RelationKind::kUncertain || relation.has_causes))))
        tables_.push_back(&relation);
    }
    for (const std::string& name : request.tables) {
      const auto found = static_cast<std::size_t>(std::ranges::find(names, name) - names.begin());
      if (found == names.size())
        throw Error(ErrorCode::kUnknownName,
                    "unknown relation " + Quoted(name) + DidYouMean(name, names));
      if (std::ranges::count(tables_, &relations[found]) == 0) tables_.push_back(&relations[found]);
    }
    if (!answers_ && program.listing)
      throw Error(ErrorCode::kUsage,
                  "the evidence for a world is written as rules, such as: given R(1)");
    summary_ = {execution.Summarise(0)};
    summary_.exact = !execution.inference().needs_chains();
  }

  void Begin(std::optional<std::uint64_t> seed) {
    WorldHeading heading{snapshot_->generation().number(), {}, seed, snapshot_->version()};
    for (const Relation* table : tables_)
      heading.tables.push_back(DescribeTable(*table, data_.Next().data.pager));
    if (answers_) heading.tables.push_back(answers_->Describe());
    sink_->Begin(heading);
  }

  void List(std::uint64_t number, const World& world) {
    Tick(16);
    sink_->BeginWorld(number);
    if (std::ranges::any_of(tables_, [](const Relation* table) {
          return table->lineage.size > 0 && table->role != RelationRole::kBlocks;
        }))
      EvaluateGates(world);
    for (std::size_t table = 0; table < tables_.size(); ++table) {
      sink_->BeginTable(table);
      if (tables_[table]->role == RelationRole::kBlocks) {
        ListClusters(*tables_[table], world);
        continue;
      }
      for (std::uint64_t first = 0; first < tables_[table]->rows; first += kRowsAtOnce)
        ListRows(*tables_[table], static_cast<Row>(first), world);
    }
    if (!answers_) return;
    sink_->BeginTable(tables_.size());
    answers_->List(world, [&](const std::vector<Value>& row) { Add(row); });
  }

  WorldSummary& summary() { return summary_; }

 private:
  static constexpr Row kRowsAtOnce = 4096;

  void Add(const std::vector<Value>& tuple) {
    sink_->Add(tuple);
    ++summary_.count;
  }

  bool Holds(Formula formula, const World& world) const {
    return (formula.is_gate() ? gates_ : world).at(formula.index()) != formula.negated();
  }

  void EvaluateGates(const World& world) {
    Pager& pager = data_.Next().data.pager;
    ArrayReader ends(snapshot_->manifest().gates.ends, &pager);
    ArrayReader inputs(snapshot_->manifest().gates.inputs, &pager);
    gates_.assign(ends.size() + 1, true);
    for (std::uint32_t gate = 1, input = 0; gate < gates_.size(); ++gate) {
      for (; input < ends.At(gate - 1); ++input) {
        Tick();
        if (!Holds(Formula::FromBits(inputs.At(input)), world)) gates_[gate] = false;
      }
    }
  }

  void ListClusters(const Relation& blocks, const World& world) {
    StoredData& data = data_.Next().data;
    const Relation& clustering =
        *std::ranges::find(snapshot_->manifest().relations, blocks.owner(), &Relation::name);
    const Type type = clustering.columns[0].type;
    for (const auto [record, first] :
         ClustersOf(clustering, blocks, &data.pager, data.texts,
                    [&](Formula pair) { return Holds(pair, world); })) {
      Add({ToValue(record, type, data.texts), ToValue(first, type, data.texts)});
    }
  }

  void ListRows(const Relation& table, Row first, const World& world) {
    StoredData& data = data_.Next().data;
    RowLineage lineage(table, &data.pager);
    std::vector<ArrayReader> columns;
    for (const Column& column : table.columns) columns.emplace_back(column.values, &data.pager);
    std::vector<Value> tuple(columns.size());
    for (Row row = first; row - first < kRowsAtOnce && row < table.rows; ++row) {
      Tick();
      if (table.IsDeleted(row) || !Holds(lineage[row], world)) continue;
      for (std::size_t i = 0; i < tuple.size(); ++i)
        tuple[i] = ToValue(columns[i][row], table.columns[i].type, data.texts);
      Add(tuple);
    }
  }

  const Snapshot* snapshot_;
  WorldSink* sink_;
  ScanningData data_;
  std::vector<const Relation*> tables_;
  std::optional<WorldAnswers> answers_;
  std::vector<bool> gates_{true};
  WorldSummary summary_;
};

}  // namespace

WorldSummary ListBestWorld(QueryExecution& execution, const WorldRequest& request,
                           WorldSink& sink) {
  WorldLister lister(execution, request, sink);
  World world;
  const WorldMaker::Best best = WorldMaker(execution).MakeBest(world);
  lister.summary().log_probability = best.log_probability;
  lister.summary().exact = best.is_proven;
  if (!best.is_proven)
    AddWarning(lister.summary(),
               "sampled partitions were filled in by local search, so a likelier world may exist");
  lister.Begin(std::nullopt);
  lister.List(0, world);
  return lister.summary();
}

WorldSummary ListRandomWorlds(QueryExecution& execution, const WorldRequest& request,
                              WorldSink& sink) {
  WorldLister lister(execution, request, sink);
  WorldMaker maker(execution);
  Random random(request.seed.value_or(0));
  World world;
  lister.Begin(request.seed);
  for (std::uint64_t number = 0; number < request.count; ++number) {
    maker.MakeRandom(random, world);
    lister.List(number, world);
  }
  if (!lister.summary().exact)
    AddWarning(lister.summary(),
               "sampled partitions come from Markov chains, so the worlds are neither exact nor "
               "independent there");
  return lister.summary();
}

}  // namespace mvdb
