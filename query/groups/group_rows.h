#pragma once

#include "query/groups/match_groups.h"
#include "query/weights/weight_tracer.h"

namespace mvdb {

/// Turns groups into tuples, with their aggregates, their weights and their lineage.
class GroupRows {
 public:
  /// `expressions` counts every failure.
  GroupRows(const Relation& schema, const Rule& rule, const EvalContext& context, Lineage& lineage,
            ExpressionEvaluator& expressions);

  /// Whether learning needs a tape for each weight. Each aggregate then has a further detail.
  bool is_traced() const { return tracer_.has_value(); }
  /// Sets that detail for some matches, whose arguments have `values`.
  void TraceMatches(std::size_t aggregate, const Batch& batch, const Datum* values,
                    std::vector<Datum>& detail);

  /// The groups are sorted.
  Rows Make(MatchGroups& groups);

 private:
  Rows PlainRows(MatchGroups& groups);
  Rows RowsInEachWorld(MatchGroups& groups);
  Rows ExpectedRows(MatchGroups& groups);
  Batch Summarise(MatchGroups& groups);
  void TraceAggregate(MatchGroups& groups, std::size_t aggregate, std::size_t group,
                      WeightTracer::Nodes& nodes);

  const Relation* schema_;
  const Rule* rule_;
  const EvalContext* context_;
  Lineage* lineage_;
  ExpressionEvaluator* expressions_;
  std::optional<WeightTracer> tracer_;
  /// For each match and aggregate.
  Lists<Tape::Node> match_tapes_;
};

}  // namespace mvdb
