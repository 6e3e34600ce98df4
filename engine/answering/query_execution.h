#pragma once

#include <cstdint>
#include <functional>
#include <queue>
#include <vector>

#include "engine/answering/aggregates/answer_aggregates.h"
#include "engine/answering/answer_clusters.h"
#include "engine/answering/listing/answer_listing.h"
#include "engine/answering/measuring.h"
#include "engine/answering/prepared_query.h"
#include "engine/answering/stored_data.h"
#include "index/infer/inference.h"
#include "query/eval/evaluator.h"

namespace mvdb {

inline void AddWarning(Summary& summary, std::string_view line) {
  if (!summary.warning.empty()) summary.warning += '\n';
  summary.warning += line;
}

enum class Purpose : std::uint8_t {
  kAnswers,
  /// The same, and the query may be an INSERT, an UPDATE or a DELETE.
  kChange,
  /// Every row keeps its lineage over the model's tuples, so no plan is lifted.
  kLineage,
  /// Only the evidence is taken in. The rest of the query may then be run in single worlds.
  kWorlds
};

/// One query from its text to its answers: `query` finds each answer's lineage, and `index` its
/// probability. For one thread.
class QueryExecution {
 public:
  /// Checks the query, evaluates its helpers and takes in its evidence.
  QueryExecution(const QueryPreparer& preparer, const Settings& settings, const Request& request,
                 Purpose purpose = Purpose::kAnswers);

  Heading heading() const { return HeadingOf(program(), *data_.snapshot); }

  /// Calls `emit` for each answer that reaches the request's `min_probability`. It may take the
  /// answer's values. `pause` is called after each batch of them, and before one that is hard.
  void ForEachAnswer(const std::function<void(Answer&)>& emit, std::function<void()> pause = {});

  /// The candidate answers, a batch at a time, with their aggregates taken by `aggregate_solver`.
  void ForEachBatch(AggregateSolver& aggregate_solver,
                    const std::function<void(const Rows&)>& visit);
  /// All candidate answers at once, with lineages that last.
  Rows AnswerRows();
  /// Fills in `next` from one of the rows. False if it is no answer, or is below `min_probability`.
  bool Solve(const Rows& rows, std::size_t row, Answer& next) {
    return Solve(rows, row, next, nullptr);
  }

  /// For SQL, what makes the answers that Solve finds into those that are shown. `limit` is the
  /// request's.
  std::optional<AnswerListing> ListingFor(std::optional<std::uint64_t> limit,
                                          AnswerListing::Sink sink) const;

  void ReadValues(const Rows& rows, std::size_t row, std::vector<Value>& values);

  /// Whether all that was solved so far is exact, and any warning about it.
  Summary Summarise(std::uint64_t count) const;
  /// Whether the answer is a row of expected values.
  bool has_means() const;
  struct Mean {
    std::size_t column = 0;
    std::span<const AnswerAggregates::MeanTerm> terms;
  };
  /// For such an answer, unless the purpose is to answer.
  Mean FirstMeanOf(const Rows& rows, std::size_t row) const;

  const Program& program() const { return prepared_->program; }
  /// The model's relations, and then the query's.
  Catalog catalog() const { return context_.catalog; }
  /// The formula of each `given`.
  std::span<const Formula> evidence() const { return givens_; }
  /// What a rule of the answer is evaluated against.
  EvalContext AnswerContext(AggregateSolver& aggregate_solver);
  Helpers& helpers() { return helpers_; }

  StoredData& data() { return data_; }
  Lineage& lineage() { return lineage_; }
  const InferenceOptions& options() const { return options_; }
  Inference& inference() { return inference_; }
  Budget& budget() { return budget_; }
  std::uint64_t nodes_visited() { return inference_.solver().nodes_visited(); }
  std::size_t records_read() const { return data_.pager.records_read(); }

 private:
  /// A hard answer, with a copy of its lineage.
  struct Deferred {
    std::vector<Value> values;
    Estimate bounds;
    Circuit lineage;
  };

  bool Solve(const Rows& rows, std::size_t row, Answer& next, std::vector<Deferred>* deferred,
             std::optional<Estimate> known = {});
  void AddDoubt(const AnswerAggregates::TaggedRow& row, Answer& next);

  /// For each column of an answer with means, which of its rule's aggregates it is.
  std::vector<std::optional<std::size_t>> MeansByColumn() const;

  /// What an answer must reach to be among those asked for.
  double Floor() const;
  Estimate Finish(Formula formula, Estimate begun, std::uint32_t watermark,
                  const std::vector<Value>& values);
  bool Accept(const Estimate& estimate, Answer& next);
  void BindConstants();
  void AssumeEvidence();
  void ListAnswers(AnswerListing& listing);
  void SolveAnswers(std::vector<Deferred>* deferred,
                    const std::function<void(const Rows&, std::size_t, Answer&)>& emit);
  const DefinedRelation& answer() const { return AnswerOf(program()); }

  const Request* request_;
  Budget budget_;
  BudgetScope scope_;
  InferenceOptions options_;
  std::shared_ptr<const PreparedQuery> prepared_;
  StoredData data_;
  Lineage lineage_;
  Inference inference_;
  AnswerAggregates aggregates_;
  AnswerClusters clusters_{inference_.links()};
  std::vector<Datum> constants_;
  EvalContext context_;
  Helpers helpers_;
  Measurer measurer_{context_, inference_, options_, helpers_};
  std::optional<IndependentTuples> answer_tuples_;
  std::optional<UnionMethod> safe_union_;
  /// The request's, where they are about probabilities.
  std::optional<std::uint64_t> likeliest_;
  double least_probability_ = 0;
  std::function<void()> pause_;
  std::vector<Formula> givens_;
  bool exact_ = true;
  bool has_disputed_answer_ = false;
  double widest_ = 0;
  /// Under a limit, the highest probabilities so far.
  std::priority_queue<double, std::vector<double>, std::greater<>> best_;
};

}  // namespace mvdb
