#pragma once

#include <map>
#include <optional>
#include <vector>

#include "base/lineage.h"
#include "index/stored/diagram.h"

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

/// Finds every variable's influence from two distributions: the worlds with the answer, and those
/// without. By Bayes's rule that takes a pass over each, where solving the answer again for each
/// variable would take a pass for each.
class InfluenceTally {
 public:
  /// `mass` is the probability of the one side, and `marginal` the variable's within it.
  void Add(bool answer_holds, Scaled mass, VariableId variable, Mass marginal);
  /// By variable.
  std::vector<Influence> Finish() const;

 private:
  /// The answer's masses together with the variable's presence, and with its absence.
  struct Joint {
    Mass present;
    Mass absent;
  };
  std::map<VariableId, Joint> joints_;
};

}  // namespace mvdb
