#pragma once

#include "index/learn/label_likelihood.h"
#include "index/learn/shifted_weights.h"

namespace mvdb {

/// How well the marginals of some tuples fit their labels, as a function of the shifts of some log
/// weights. The labels are no evidence: each is judged as `score` judges it (Domke, 2013).
///
/// The pairs of a cluster repeat the same evidence, so a clustering is never the true model of its
/// labels. The likelihood then fits it to the labels' dependence, at the cost of their marginals.
class LabelMarginals {
 public:
  /// `labelled` is from LabelledPartitions, and each of its labels is a literal.
  LabelMarginals(GroundModel& model, const Lists<Factor>& labelled,
                 const LabelLikelihood::ShiftIndexes& indexes, const Settings& settings,
                 Budget& budget);

  /// Minus the sum of the labels' squared errors. For the same shifts it is always the same.
  double Evaluate(std::span<const double> shifts);
  bool is_exact() const;

 private:
  struct Part {
    std::vector<Factor> factors;
    /// Each variable is one, if need be with a shift of 0, which comes before all others.
    std::vector<WeightParameter> parameters;
    /// The index of a label's variable among those, and its value.
    std::vector<std::pair<std::size_t, bool>> labels;
    /// Null if it is sampled, or is one variable.
    std::unique_ptr<PartitionFunction> function;
  };

  std::vector<double> MarginalsOf(Part& part, std::span<const double> shifts);
  std::vector<double> RunChains(const Part& part, std::span<const double> shifts);

  GroundModel* model_;
  Budget* budget_;
  unsigned threads_;
  std::vector<Part> parts_;
};

}  // namespace mvdb
