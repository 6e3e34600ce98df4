#pragma once

#include <functional>
#include <vector>

#include "query/joins/key_table.h"
#include "query/joins/operator.h"
#include "query/expressions/weight_tracer.h"
#include "query/groups/group_tally.h"

namespace mvdb {

using RowSink = std::function<void(Rows&)>;

/// Ends a rule's pipeline: groups matches by the head, and turns each group into a tuple with its
/// aggregates, its weight and its lineage. When the plan clusters its matches, groups are handed
/// on a few thousand matches at a time; otherwise all at the end.
class Grouper final : public Operator {
 public:
  /// With `drop_gates`, the gates of each handful of rows last only while `sink` runs.
  Grouper(const Relation& schema, const Plan& plan, Workspace& workspace, const RowSink& sink,
          bool drop_gates);

  void Push(Batch& batch) override;
  void Finish();

 private:
  const Datum* ColumnOf(const Expr& expr, const Batch& batch, std::size_t place);
  bool IsOnlyWeighed(std::size_t aggregate) const;
  void AddUnrounded(const Expr& expr, const Batch& batch);
  void AddMatches(std::size_t begin, std::size_t end);
  void Settle(std::size_t which, std::size_t begin, std::span<const std::uint32_t> groups);
  [[noreturn]] void ThrowUnsettled(std::size_t which, std::uint32_t group, Datum value);
  std::string DescribeGroup(const std::function<Datum(std::size_t)>& key) const;

  void Flush();
  Rows PlainRows();
  Rows RowsInEachWorld();
  Rows ExpectedRows();
  void TraceMatches(std::size_t aggregate, const Batch& batch);
  void TraceAggregate(std::size_t aggregate, std::size_t group, WeightTracer::Nodes& nodes);
  void ReadInput(std::size_t group, std::size_t aggregate, AggregateInput& input);
  Batch KeysOfGroups() const;
  void SortMatchesByGroup();
  std::span<std::uint32_t> MatchesOf(std::size_t group);
  std::span<std::uint32_t> Distinct(std::span<std::uint32_t> matches, std::size_t first,
                                    std::size_t count);
  Batch Summarise();
  Formula LineageOf(std::span<std::uint32_t> matches);

  const Relation* schema_;
  const Rule* rule_;
  Workspace* workspace_;
  /// For the matches that the body has kept, where every failure counts.
  ExpressionEvaluator expressions_;
  const RowSink* sink_;
  bool drop_gates_;
  Slot cluster_slot_;
  std::vector<Slot> lineage_slots_;

  std::optional<WeightTracer> tracer_;
  /// For each match and aggregate.
  Lists<Tape::Node> match_tapes_;

  // The batch being added: its keys, its settled values, then its details.
  std::vector<const Datum*> inputs_;
  Columns computed_;
  Datum cluster_ = 0;
  std::size_t pending_matches_ = 0;

  KeyTable groups_;
  Columns settled_;
  /// For each match: the arguments of the aggregates, the bindings for sums, the places of the
  /// arguments' tapes if there is a tracer, and the lineage.
  Columns details_;
  std::vector<std::uint32_t> match_groups_;

  std::vector<std::uint32_t> sorted_matches_;
  std::vector<std::uint32_t> group_ends_;
  std::vector<Formula> conjuncts_;
  std::vector<Formula> terms_;
  std::size_t matches_per_flush_;
  Reservation memory_;
};

}  // namespace mvdb
