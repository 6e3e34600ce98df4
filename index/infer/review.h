#pragma once

#include <span>
#include <vector>

#include "base/containers.h"
#include "index/infer/approximate/estimator.h"

namespace mvdb {

struct ReviewChoice {
  /// An index among the formulas.
  std::uint32_t formula = 0;
  /// The variance of all the formulas that its verdict is expected to remove, after those before
  /// it.
  double gain = 0;
};

/// The formulas whose verdicts would remove the most uncertainty about them all, best first.
///
/// A verdict on `e` removes `Cov(e, f)^2 / Var(e)` of the variance of `f`. That is read from drawn
/// worlds, among formulas that share one of their `keys`. Each choice takes what it explains away
/// from the later ones, so that one doubtful merge of two clusters is asked about once.
std::vector<ReviewChoice> ChooseForReview(const Estimator::Traces& worlds,
                                          const Lists<std::uint32_t>& keys, std::size_t count);

}  // namespace mvdb
