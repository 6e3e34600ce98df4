#pragma once

#include <optional>
#include <vector>

#include "base/lineage.h"
#include "index/infer/sharing/evidence.h"

namespace mvdb {

/// How one variable and an answer go together.
struct Influence {
  VariableId variable{};
  double probability = 0;
  /// The answer's probability given the variable, and given its absence; nothing for a condition
  /// that holds in no world.
  std::optional<double> if_present;
  std::optional<double> if_absent;
  /// The first minus the second, when there are both.
  std::optional<double> difference;
};

/// The influence of each variable that is not independent of `formula` by structure, ascending: its
/// own, those of the evidence about them, and all in their partitions. None of them may be sampled.
/// Nothing if that is too hard.
///
/// It takes two distributions: the worlds with the answer, and those without. By Bayes's rule that
/// is a pass over each, where solving the answer again for each variable would be a pass for each.
std::optional<std::vector<Influence>> InfluencesOn(Formula formula, Evidence& evidence,
                                                   const Effort& effort);

}  // namespace mvdb
