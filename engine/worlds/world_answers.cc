#include "engine/worlds/world_answers.h"

#include <algorithm>

#include "base/containers.h"
#include "base/running/work.h"
#include "engine/answering/aggregates/world_batch.h"
#include "mvdb/error.h"

namespace mvdb {

WorldAnswers::WorldAnswers(QueryExecution& execution) : execution_(&execution) {
  const Program& program = execution.program();
  if (!program.answer)
    throw program.source.ErrorAt(0, ErrorCode::kSyntax,
                                 "a query needs a rule for its answer, such as Q(x) :- R(x)");
  if (execution.has_means() && !program.listing)
    throw Error(ErrorCode::kUsage,
                "an expected value is a mean over all worlds; leave out expected to see the value "
                "in one world");
  strata_ = execution.helpers().EvaluateForAllWorlds();
}

RelationInfo WorldAnswers::Describe() const {
  const Heading heading = execution_->heading();
  RelationInfo info{"answers", "derived", !heading.certain};
  for (std::size_t i = 0; i < heading.columns.size(); ++i)
    info.columns.push_back({heading.columns[i], heading.types[i]});
  return info;
}

/// A variable that is no tuple says something of the clusters of a block.
bool WorldAnswers::Holds(VariableId variable, const World& world) {
  if (Index(variable) < world.size()) return world[Index(variable)];
  const Link link = execution_->inference().index().links().at(variable);
  std::vector<std::uint32_t>& firsts = firsts_[link.block];
  if (firsts.empty()) {
    const RecordGraph& graph = execution_->inference().index().GraphOf(link.block);
    DisjointSets sets(graph.size());
    for (std::uint32_t record = 0; record < graph.size(); ++record) {
      for (const RecordEdge edge : graph[record])
        if (world[edge.variable]) sets.Unite(record, edge.other);
    }
    for (std::uint32_t record = 0; record < graph.size(); ++record)
      firsts.push_back(sets.Find(record));
  }
  return firsts[link.first] == (link.kind == Link::Kind::kLeads ? link.first : firsts[link.second]);
}

void WorldAnswers::List(const World& world,
                        const std::function<void(const std::vector<Value>&)>& add) {
  firsts_.clear();
  WorldBatch batch(execution_->lineage(), execution_->budget(), WorldSet(1),
                   [&](VariableId variable) { return WorldSet(Holds(variable, world) ? 1 : 0); });
  EvalContext context = execution_->AnswerContext(batch);
  context.worlds = &batch;
  execution_->helpers().EvaluateInWorlds(strata_, context);
  const Rows rows = EvaluateRules(AnswerOf(execution_->program()), context, execution_->lineage());
  // A batch remembers each formula that it is asked about, and there may be millions of tuples.
  const auto holds = [&](Formula formula) -> bool {
    return formula.is_gate() ? batch.Where(formula)[0]
                             : Holds(formula.variable(), world) != formula.negated();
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
