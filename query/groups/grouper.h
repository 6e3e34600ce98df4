#pragma once

#include <functional>
#include <vector>

#include "query/groups/group_rows.h"
#include "query/joins/operator.h"

namespace mvdb {

using RowSink = std::function<void(Rows&)>;

/// Ends a rule's pipeline: gathers its matches in groups, and hands on their tuples. When the plan
/// brings the matches of a key together, that is done a few thousand matches at a time, and
/// otherwise at the end.
class Grouper final : public Operator {
 public:
  /// With `drop_gates`, the gates of each handful of rows last only while `sink` runs.
  Grouper(const Relation& schema, const Plan& plan, Workspace& workspace, const RowSink& sink,
          bool drop_gates);

  void Push(Batch& batch) override;
  void Finish() override;

 private:
  const Datum* ColumnOf(const Expr& expr, const Batch& batch, std::size_t place);
  bool IsOnlyWeighed(std::size_t aggregate) const;
  void AddExtended(const Expr& expr, const Batch& batch);
  void AddMatches(std::size_t begin, std::size_t end);
  [[noreturn]] void ThrowConflict(const MatchGroups::Conflict& conflict);
  std::string DescribeGroup(const std::function<Datum(std::size_t)>& key) const;
  void Flush();

  const Relation* schema_;
  const Rule* rule_;
  Workspace* workspace_;
  /// For the matches that the body has kept, where every failure counts.
  ExpressionEvaluator expressions_;
  const RowSink* sink_;
  bool drop_gates_;
  Slot run_slot_;
  std::vector<Slot> lineage_slots_;

  GroupRows rows_;
  MatchGroups groups_;

  // The batch being added: its keys, its dependent values, then its details.
  std::vector<const Datum*> inputs_;
  Columns computed_;
  Datum run_ = 0;
  std::size_t pending_matches_ = 0;
  std::size_t matches_per_flush_;
  Reservation memory_;
};

}  // namespace mvdb
