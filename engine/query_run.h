#pragma once

#include <functional>
#include <vector>

#include "engine/prepared_query.h"
#include "engine/stored_data.h"
#include "index/infer/inference.h"
#include "query/eval/evaluator.h"

namespace mvdb {

/// One query from its text to its answers: `query` finds each answer's lineage, and `index` its
/// probability. For one thread.
class QueryRun {
 public:
  /// Checks the query, evaluates its helpers and takes in its evidence.
  QueryRun(const Generation& generation, const QueryPreparer& preparer, const Settings& settings,
           const Request& request);

  Heading heading() const;

  /// Calls `emit` for each answer that reaches the request's `min_probability`. It may take the
  /// answer's values.
  void Run(const std::function<void(Answer&)>& emit);

  Budget& budget() { return budget_; }
  std::uint64_t nodes_visited() const { return inference_.nodes_visited(); }
  std::size_t records_read() const { return data_.pager.records_read(); }

 private:
  void BindConstants();
  void EvaluateHelpers();
  void AssumeEvidence();
  const DefinedRelation& answer() const;

  const Request* request_;
  Budget budget_;
  std::shared_ptr<const PreparedQuery> prepared_;
  StoredData data_;
  Lineage lineage_;
  Inference inference_;
  std::vector<Datum> constants_;
  std::vector<Relation> helpers_;
  std::vector<const Relation*> catalog_;
  Reservation helper_memory_;
  EvalContext context_;
};

}  // namespace mvdb
