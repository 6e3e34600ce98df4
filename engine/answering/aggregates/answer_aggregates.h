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

  /// A value that a mean takes in where its formula holds.
  using MeanTerm = std::pair<double, Formula>;

  /// A row whose means are not all exact, or whose terms are kept.
  struct TaggedRow {
    Doubt doubt;
    /// One for each aggregate of its rule.
    std::vector<std::array<double, 2>> intervals;
    Lists<MeanTerm> terms;
  };

  explicit AnswerAggregates(Inference& inference) : inference_(&inference) {}

  /// Rows that are to be explained, or merged with those of another rule, need their true lineage.
  void KeepLineage() { keeps_lineage_ = true; }
  /// A mean is explained by its terms.
  void KeepTerms() { keeps_terms_ = true; }

  std::optional<Distribution> DistributionOf(const Aggregation& aggregation,
                                             bool lists_values) override;
  Formula AnyOf(const Distribution& states, std::span<const std::size_t> indexes) override;
  Means MeansOf(const Lists<AggregateTerm>& terms, std::span<const Type> types) override;

  /// Whether some values have been left out, since no sampled world has them.
  bool has_left_out() const { return has_left_out_; }
  void NoteLeftOut() { has_left_out_ = true; }
  Datum TagFor(TaggedRow row) {
    tagged_.push_back(std::move(row));
    return std::ssize(tagged_);
  }
  const TaggedRow& RowOf(Datum tag) const { return tagged_.at(static_cast<std::size_t>(tag - 1)); }

 private:
  Inference* inference_;
  bool keeps_lineage_ = false;
  bool keeps_terms_ = false;
  std::vector<TaggedRow> tagged_;
  /// That of the last distribution, if it was sampled.
  std::optional<Estimator::Histogram> histogram_;
  bool has_left_out_ = false;
};

}  // namespace mvdb
