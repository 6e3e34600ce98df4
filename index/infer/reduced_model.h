#pragma once

#include <optional>
#include <span>
#include <vector>

#include "index/infer/inference.h"

namespace mvdb {

/// Answers as a model would that had only some of its hard factors, and no others. For one thread.
class ReducedModel {
 public:
  /// It has the variables and the links of `whole`. All must outlive it.
  ReducedModel(Inference& whole, Pager& pager, InferenceOptions options)
      : whole_(&whole), pager_(&pager), options_(options) {}

  /// Nothing where it is too hard to find.
  std::optional<double> Probability(Formula formula, std::vector<Formula> givens,
                                    std::vector<Factor> kept);

 private:
  std::optional<double> AmongBlocks(Formula formula, std::span<const Formula> givens,
                                    std::vector<Factor> kept);

  Inference* whole_;
  Pager* pager_;
  InferenceOptions options_;
  IndexDirectory no_partitions_;
  std::optional<Inference> inference_;
  /// What `inference_` has assumed.
  std::vector<Formula> assumed_;
};

}  // namespace mvdb
