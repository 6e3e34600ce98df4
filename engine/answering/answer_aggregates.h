#pragma once

#include <vector>

#include "index/infer/inference.h"
#include "mvdb/request.h"
#include "query/joins/aggregate_solver.h"

namespace mvdb {

/// Solves the aggregates of a query's answer, and keeps the intervals of the means that are not
/// exact.
class AnswerAggregates final : public AggregateSolver {
 public:
  /// In what way some terms are not exact.
  struct Doubt {
    Method method = Method::kExact;
    bool chains_disagree = false;
    /// The largest half-width of a term's probability.
    double widest = 0;

    void Include(const Doubt& other);
  };

  /// A row whose means are not all exact.
  struct InexactRow {
    Doubt doubt;
    /// One for each aggregate of its rule.
    std::vector<std::array<double, 2>> intervals;
  };

  explicit AnswerAggregates(Inference& inference) : inference_(&inference) {}

  /// Rows that are to be explained, or merged with those of another rule, need their true lineage.
  void KeepLineage() { keeps_lineage_ = true; }

  std::optional<Distribution> DistributionOf(const Aggregation& aggregation,
                                             bool lists_values) override;
  Formula AnyOf(const Distribution& states, std::span<const std::size_t> indexes) override;
  Means MeansOf(const Lists<AggregateTerm>& terms, std::span<const Type> types) override;

  /// Whether some values have been left out, since no sampled world has them.
  bool has_left_out() const { return has_left_out_; }
  void NoteLeftOut() { has_left_out_ = true; }
  Datum TagFor(InexactRow row) {
    inexact_.push_back(std::move(row));
    return std::ssize(inexact_);
  }
  const InexactRow& RowOf(Datum tag) const {
    return inexact_.at(static_cast<std::size_t>(tag - 1));
  }

 private:
  Inference* inference_;
  bool keeps_lineage_ = false;
  std::vector<InexactRow> inexact_;
  /// That of the last distribution, if it was sampled.
  std::optional<Estimator::Histogram> histogram_;
  bool has_left_out_ = false;
};

}  // namespace mvdb
