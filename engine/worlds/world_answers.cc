#include "engine/worlds/world_answers.h"

#include <algorithm>
#include <map>

#include "base/containers.h"
#include "base/running/work.h"
#include "engine/answering/aggregates/world_batch.h"
#include "mvdb/error.h"

namespace mvdb {
namespace {

/// One world, in which all that a query can ask about tuples and clusters is simply true or false.
class KnownWorld final : public ClusterSolver {
 public:
  KnownWorld(const World& world, IndexReader& index) : world_(&world), index_(&index) {}

  /// A variable that is no tuple is a link, which the evidence or an assertion has made.
  bool Holds(VariableId variable) {
    if (Index(variable) < world_->size()) return (*world_)[Index(variable)];
    const Link& link = index_->links().at(variable);
    return (link.kind == Link::Kind::kLeads
                ? Leads(link.block, link.first)
                : Together(link.block, link.first, link.second)) == Formula::True();
  }

  bool Knows(Formula /*block*/) override { return true; }
  Formula Together(Formula block, std::uint32_t first, std::uint32_t second) override {
    const Clusters& clusters = ClustersOf(block);
    return Formula::True().NegatedIf(clusters.firsts[first] != clusters.firsts[second]);
  }
  Formula Leads(Formula block, std::uint32_t record) override {
    return Formula::True().NegatedIf(ClustersOf(block).firsts[record] != record);
  }
  std::optional<Mates> LikelyMates(Formula block, std::uint32_t record) override {
    const Clusters& clusters = ClustersOf(block);
    Mates mates{clusters.members[clusters.firsts[record]], Formula::False()};
    std::erase(mates.records, record);
    return mates;
  }

 private:
  /// By record: the first of its cluster, and the records of the cluster that it is the first of.
  struct Clusters {
    std::vector<std::uint32_t> firsts;
    std::vector<std::vector<std::uint32_t>> members;
  };

  const Clusters& ClustersOf(Formula block) {
    Clusters& clusters = blocks_[block];
    if (!clusters.firsts.empty()) return clusters;
    const RecordGraph& graph = index_->GraphOf(block);
    DisjointSets sets(graph.size());
    for (std::uint32_t record = 0; record < graph.size(); ++record) {
      for (const RecordEdge edge : graph[record])
        if ((*world_)[edge.variable]) sets.Unite(record, edge.other);
    }
    clusters.members.resize(graph.size());
    for (std::uint32_t record = 0; record < graph.size(); ++record)
      clusters.members[clusters.firsts.emplace_back(sets.Find(record))].push_back(record);
    return clusters;
  }

  const World* world_;
  IndexReader* index_;
  std::map<Formula, Clusters> blocks_;
};

/// In a measurement, or in the list or the order of the outermost SELECT.
bool ReadsProbability(const Program& program) {
  if (std::ranges::any_of(program.relations, IsMeasured)) return true;
  if (!program.listing) return false;
  SlotSet read;
  for (const Expr& column : program.listing->columns) read |= SlotsOf(column);
  for (const SortKey& key : program.listing->order) read |= SlotsOf(key.value);
  return read[AnswerOf(program).schema.columns.size()];
}

}  // namespace

WorldAnswers::WorldAnswers(QueryExecution& execution) : execution_(&execution) {
  const Program& program = execution.program();
  if (!program.answer)
    throw program.source.ErrorAt(0, ErrorCode::kSyntax,
                                 "a query needs a rule for its answer, such as Q(x) :- R(x)");
  if (execution.has_means() || ReadsProbability(program))
    throw Error(ErrorCode::kUsage,
                "a probability or an expected value is about all worlds, so it has no value in one "
                "world; leave it out of the query");
  strata_ = execution.helpers().EvaluateForAllWorlds();
}

RelationInfo WorldAnswers::Describe() const {
  const Heading heading = execution_->heading();
  RelationInfo info{"answers", "derived", !heading.certain};
  for (std::size_t i = 0; i < heading.columns.size(); ++i)
    info.columns.push_back({heading.columns[i], heading.types[i]});
  return info;
}

void WorldAnswers::List(const World& world,
                        const std::function<void(const std::vector<Value>&)>& add) {
  KnownWorld known(world, execution_->inference().index());
  WorldBatch batch(execution_->lineage(), execution_->budget(), WorldSet(1),
                   [&](VariableId variable) { return WorldSet(known.Holds(variable) ? 1 : 0); });
  EvalContext context = execution_->AnswerContext(batch);
  context.worlds = &batch;
  context.cluster_solver = &known;
  execution_->helpers().EvaluateInWorlds(strata_, context);
  const Rows rows = EvaluateRules(AnswerOf(execution_->program()), context, execution_->lineage());
  // A batch remembers each formula that it is asked about, and there may be millions of tuples.
  const auto holds = [&](Formula formula) -> bool {
    return formula.is_gate() ? batch.Where(formula)[0]
                             : known.Holds(formula.variable()) != formula.negated();
  };

  std::optional<AnswerListing> listing =
      execution_->ListingFor(std::nullopt, [&](Answer& shown, std::size_t) { add(shown.values); });
  for (std::size_t row = 0; row < rows.size; ++row) {
    Tick();
    if (!holds(rows.FormulaOf(row))) continue;
    Answer answer{.probability = 1};
    if (!listing) {
      execution_->ReadValues(rows, row, answer.values);
      add(answer.values);
    } else if (!listing->Add(rows, row, answer)) {
      return;
    }
  }
  if (listing) listing->Finish();
}

}  // namespace mvdb
